//! Any method string is refused, or gives a stream that fits the bound and decodes to its data.

use fastrand::Rng;

use super::input::{MEMORY_LIMIT, choices, join, sample, split};
use crate::engine::Engine;
use crate::error::Status;
use crate::method::Method;
use crate::stream::{ModelChoice, Options, compress_bound, compress_buffer, decompress_buffer};
use crate::testing::{Unmetered, method::random_method};
use crate::zpaql::assemble;

pub(super) fn check(input: &[u8]) -> bool {
    let [text, mut data] = split(input);
    let method = match Method::parse(text) {
        Ok(method) => method,
        Err(error) => {
            assert_eq!(error.status, Status::BadMethod, "{error}");
            return false;
        }
    };
    // Data that does not shrink is stored, which would leave the method untried.
    let [repeats, engines] = choices(&mut data).map(usize::from);
    let data = data.repeat(1 + repeats % 8);

    let plan = method.plan(&data, Engine::from_env(), &mut Unmetered).unwrap();
    let header = plan.header().unwrap();
    let config =
        assemble(plan.config().unwrap().as_bytes(), &plan.args.map(|arg| arg as i32)).unwrap();
    assert!(config.header == header && config.pcomp.unwrap_or_default() == plan.program);
    // Large tables cost a page fault for each bit.
    let tables = header.memory() - header.pcomp_size().memory();
    let data = &data[..data.len().min((1 << 14) / (1 + header.components().len()))];
    if tables > MEMORY_LIMIT || header.memory() > 1 << 30 {
        return false;
    }

    let model = ModelChoice::Method(method);
    let mut options = Options { model, engine: Engine::ALL[engines % 4], ..Options::default() };
    let mut stream = vec![0; compress_bound(data.len(), &options).unwrap()];
    let length = compress_buffer(data, &mut stream, &options).unwrap();
    options.engine = Engine::ALL[engines / 4 % 4];
    let mut decoded = vec![0; data.len()];
    assert_eq!(decompress_buffer(&stream[..length], &mut decoded, &options), Ok(data.len()));
    assert!(decoded == data);
    true
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    let method = match rng.u8(..4) {
        0 => format!("{}{},{},{}", rng.u8(..6), rng.u8(..3), rng.u8(..), rng.u8(..4)),
        _ => random_method(rng),
    };
    join(&[method.as_bytes(), &[vec![rng.u8(..), rng.u8(..)], sample(rng, 400)].concat()])
}
