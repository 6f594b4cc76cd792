//! The real libzpaq 7.15, run through `tests/oracle/driver.cpp`.
//!
//! The first use fetches the library (`scripts/get-reference`) and builds the driver under
//! `target/oracle`. If that fails, so does the test. An `Err` is libzpaq's own message.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

type Answer<T> = Result<T, String>;

/// Which build of libzpaq answers.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Oracle {
    /// As it ships.
    Jit,
    /// With `-DNOJIT`: follows the specification even for two equal swaps in a row.
    Interpreter,
}

/// The three forms of `startBlock`.
#[derive(Clone, Copy)]
pub(crate) enum Model<'a> {
    Level(i32),
    Config(&'a [u8], &'a [i32]),
    /// `header` has its length bytes; `pcomp` does not.
    Code {
        header: &'a [u8],
        pcomp: Option<&'a [u8]>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ByteCode {
    /// With its length bytes.
    pub header: Vec<u8>,
    /// Without length bytes.
    pub pcomp: Option<Vec<u8>>,
    pub pcomp_command: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Segment {
    pub filename: Vec<u8>,
    pub comment: Vec<u8>,
    pub data: Vec<u8>,
    /// As stored: nothing computes or checks it.
    pub checksum: Option<[u8; 20]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    pub memory: u64,
    /// With its length bytes.
    pub header: Vec<u8>,
    /// Without length bytes.
    pub pcomp: Option<Vec<u8>>,
    pub segments: Vec<Segment>,
}

impl Oracle {
    pub fn assemble(self, model: Model) -> Answer<ByteCode> {
        let mut reply = self.ask(Request::new("assemble").model(model))?;
        let (header, pcomp) = (reply.field(), reply.program());
        Ok(ByteCode { header, pcomp, pcomp_command: reply.field() })
    }

    /// One block, without a locator tag.
    pub fn compress(self, model: Model, segments: &[Segment]) -> Answer<Vec<u8>> {
        let pcomp = if let Model::Code { pcomp, .. } = model { pcomp } else { None };
        let mut request = Request::new("compress").model(model).with(pcomp.unwrap_or_default());
        request = request.with(segments.len().to_string());
        for Segment { filename, comment, data, checksum } in segments {
            let checksum = checksum.as_slice().as_flattened();
            request = request.with(filename).with(comment).with(data).with(checksum);
        }
        Ok(self.ask(request)?.field())
    }

    /// `libzpaq::compress`.
    pub fn compress_method(self, method: &str, data: &[u8]) -> Answer<Vec<u8>> {
        Ok(self.ask(Request::new("method").with(method).with(data))?.field())
    }

    /// `libzpaq::decompress`, which checks no checksums.
    pub fn decompress(self, stream: &[u8]) -> Answer<Vec<u8>> {
        Ok(self.ask(Request::new("decompress").with(stream))?.field())
    }

    /// Decodes every block.
    pub fn list(self, stream: &[u8]) -> Answer<Vec<Block>> {
        let mut reply = self.ask(Request::new("list").with(stream))?;
        let mut blocks = Vec::new();
        while reply.at < reply.bytes.len() {
            let memory = String::from_utf8(reply.field()).unwrap().parse().unwrap();
            let header = reply.field();
            let mut segments = Vec::new();
            while reply.field() == b"segment" {
                let [filename, comment, data, checksum] = [(); 4].map(|()| reply.field());
                segments.push(Segment {
                    filename,
                    comment,
                    data,
                    checksum: checksum.try_into().ok(),
                });
            }
            blocks.push(Block { memory, header, pcomp: reply.program(), segments });
        }
        Ok(blocks)
    }

    fn ask(self, request: Request) -> Answer<Reply> {
        static DRIVERS: [OnceLock<PathBuf>; 2] = [const { OnceLock::new() }; 2];
        let mut driver = Command::new(DRIVERS[self as usize].get_or_init(|| self.build()));
        driver.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = driver.spawn().expect("cannot start the oracle");
        // It writes only after it has read everything. If it fails earlier, its status says why.
        child.stdin.take().unwrap().write_all(&request.0).ok();
        let output = child.wait_with_output().unwrap();
        match output.status.code() {
            Some(0) => Ok(Reply { bytes: output.stdout, at: 0 }),
            Some(2) => Err(String::from_utf8_lossy(&output.stderr).into_owned()),
            _ => panic!("the oracle crashed: {}", output.status),
        }
    }

    fn build(self) -> PathBuf {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let source = root.join("tests/oracle/driver.cpp");
        let mut hasher = DefaultHasher::new();
        fs::read(&source).unwrap().hash(&mut hasher);
        let directory = root.join("target/oracle");
        let driver = directory.join(format!("{self:?}-{:016x}", hasher.finish()));

        fs::create_dir_all(&directory).unwrap();
        let lock = File::create(directory.join("lock")).unwrap();
        lock.lock().unwrap();
        if !driver.exists() {
            let printed = run(&mut Command::new(root.join("scripts/get-reference")));
            let reference = Path::new(printed.trim_end());
            let (define, object) = match self {
                Self::Jit => ("-UNOJIT", "libzpaq.o"),
                Self::Interpreter => ("-DNOJIT", "libzpaq-nojit.o"),
            };
            let unfinished = driver.with_extension("part");
            run(Command::new(std::env::var_os("CXX").unwrap_or("g++".into()))
                .args(["-Wall", "-Wextra", "-Werror", define, "-isystem"])
                .args([reference, &source, &reference.join(object), "-o".as_ref(), &unfinished]));
            fs::rename(unfinished, &driver).unwrap();
        }
        driver
    }
}

/// Runs a program that must succeed, and returns what it printed.
pub(crate) fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [printed, errors] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{command:?} failed:\n{printed}{errors}");
    printed.into_owned()
}

struct Request(Vec<u8>);

impl Request {
    fn new(name: &str) -> Self {
        Self(Vec::new()).with(name)
    }

    fn with(mut self, field: impl AsRef<[u8]>) -> Self {
        self.0.extend(u32::try_from(field.as_ref().len()).unwrap().to_le_bytes());
        self.0.extend(field.as_ref());
        self
    }

    fn model(self, model: Model) -> Self {
        match model {
            Model::Level(level) => self.with("level").with(level.to_string()),
            Model::Config(text, args) => {
                let args: Vec<_> = args.iter().map(i32::to_string).collect();
                self.with("config").with(text).with(args.join(" "))
            }
            Model::Code { header, .. } => self.with("code").with(header),
        }
    }
}

struct Reply {
    bytes: Vec<u8>,
    at: usize,
}

impl Reply {
    fn field(&mut self) -> Vec<u8> {
        let (length, rest) = self.bytes[self.at..].split_first_chunk().unwrap();
        let field = &rest[..u32::from_le_bytes(*length) as usize];
        self.at += 4 + field.len();
        field.to_vec()
    }

    /// A PCOMP program without its length bytes. An empty field means that there is none.
    fn program(&mut self) -> Option<Vec<u8>> {
        self.field().get(2..).map(<[u8]>::to_vec)
    }
}
