//! The work limit, and what is kept when a program fails.

use super::*;
use crate::engine::Engine;
use crate::method::Method;
use crate::stream::Decompresser;

const LIMIT: u64 = 1_000_000;
const SPIN: &str = "do forever";

fn limited(jit: bool) -> Options {
    let mut options = Options::default();
    (options.limits.work, options.engine.jit) = (LIMIT, jit);
    options
}

/// About `1024 * count` instructions.
fn count_down(count: u8) -> String {
    format!("a= {count} a*= 171 do a-- b++ b++ b++ a> 0 while")
}

/// A stored block whose post-processor runs `at_end` when the data has ended.
fn ending_with(at_end: &str, m_bits: u8, data: &[u8]) -> Vec<u8> {
    let pcomp = format!("pcomp x ; a> 255 ifl {at_end} endif halt end");
    unverified_block(&format!("comp 0 0 0 {m_bits} 0 hcomp {pcomp}"), data)
}

#[test]
fn programs_that_never_halt_are_refused() {
    let mut in_hcomp = unverified_block("comp 0 0 0 0 1 0 cm 9 9 hcomp a++ a++ halt end", b"data");
    let at = in_hcomp.windows(3).position(|code| code == [1, 1, 56]).unwrap();
    in_hcomp[at..at + 2].copy_from_slice(&[63, 254]);
    let chase = "do d=*d a+= 77 a*= 251 d=a *d++ forever";
    let streams = [
        in_hcomp,
        ending_with(SPIN, 0, b""),
        ending_with("do out forever", 0, b""),
        unverified_block(&format!("comp 0 0 22 0 0 hcomp pcomp x ; {chase} end"), b"data"),
        // However much came before, small arrays let little be saved up.
        ending_with(SPIN, 0, &sample(300_000)),
    ];
    for jit in [false, true] {
        for packed in &streams {
            assert_exceeds(unpack_with(packed, &limited(jit)), "work limit of 1000000");
        }
        let spinning = options(&format!("comp 0 0 0 0 1 0 cm 9 9 hcomp {SPIN} end")).model;
        let options = Options { model: spinning, ..limited(jit) };
        assert_exceeds(compress(&mut &b"data"[..], &mut Vec::new(), &options), "work limit");
    }
}

#[test]
fn blocks_share_one_allowance_which_input_refills() {
    let burst = |data: &[u8]| ending_with(&count_down(250), 0, data);
    for jit in [false, true] {
        assert!(unpack_with(&burst(b"").repeat(3), &limited(jit)).is_ok());
        assert_exceeds(unpack_with(&burst(b"").repeat(4), &limited(jit)), "work limit");
        assert!(unpack_with(&burst(&[0; 300]).repeat(20), &limited(jit)).is_ok());
    }
}

#[test]
fn work_can_be_put_off_in_proportion_to_memory_and_input() {
    let five_limits = vec![count_down(250); 20].join(" ");
    for (m_bits, size, decodes) in [(16, 9000, true), (10, 9000, false), (16, 500, false)] {
        let result =
            unpack_with(&ending_with(&five_limits, m_bits, &vec![0; size]), &limited(true));
        assert_eq!(status(result), (!decodes).then_some(Status::Limit));
    }
}

#[test]
fn compressible_blocks_decode_on_the_virtual_machine() {
    let zeros = vec![0; 1_000_000];
    // LZ77 has so little input that it needs the rate of the default limit.
    for (method, limit) in [("x0,3c0", LIMIT), ("x0,6,12,0,7,21c0", LIMIT), ("x0,5,4,0,3,20", 0)] {
        let plan = Method::parse(method.as_bytes()).unwrap().general_plan().unwrap();
        let mut payload = Vec::new();
        let meter = &mut crate::stream::meter::JobMeter::new(&Options::default());
        plan.transform
            .apply(
                &mut zeros.clone(),
                Options::default().engine,
                &mut |bytes| payload.write(bytes),
                meter,
            )
            .unwrap();
        // One more instruction hides the program from the native inverses.
        let packed =
            unverified_block(&plan.config().unwrap().replacen(" ;\n", " ;\na=a\n", 1), &payload);
        let options = if limit > 0 { limited(true) } else { Options::default() };
        assert!(unpack_with(&packed.repeat(2), &options).unwrap() == zeros.repeat(2), "{method}");
    }
}

#[test]
#[cfg_attr(not(all(target_arch = "x86_64", unix)), ignore = "slow without generated code")]
fn a_billion_instructions_need_no_input() {
    let billion = "a= 250 a*= 250 a*= 250 a*= 8 do a-- b++ b++ c++ c++ d++ a> 0 while out";
    let engine = Engine { jit: true, ..Engine::from_env() };
    let options = Options { engine, ..Options::default() };
    assert_eq!(unpack_with(&ending_with(billion, 0, b""), &options).unwrap(), [0]);
}

#[test]
fn what_came_before_a_fault_is_delivered_and_counted_as_consumed() {
    let mut data = sample(3000);
    data.push(b'!');
    data.extend(sample(3000));
    let faulty = "a== 33 if a++ endif";
    let mut in_hcomp =
        unverified_block(&MODELLED.replace("hcomp", &format!("hcomp {faulty}")), &data);
    let at = in_hcomp.windows(3).position(|code| code == [47, 1, 1]).unwrap();
    in_hcomp[at + 2] = 0;
    let in_pcomp = with_pcomp(MODELLED, "pcomp x ; out a== 33 if error endif halt end");
    for (packed, reads_ahead) in [(in_hcomp, false), (unverified_block(&in_pcomp, &data), true)] {
        for jit in [false, true] {
            let (mut reader, source) = (Decompresser::new(&limited(jit)), &mut &packed[..]);
            reader.find_block(source).unwrap();
            reader.find_filename(source).unwrap();
            reader.read_comment(source).unwrap();
            let mut output = Vec::new();
            assert_eq!(status(reader.decompress(source, &mut output, None)), Some(Status::Corrupt));
            assert!(output.len() >= 3000 && data[..3001].starts_with(&output));
            assert!(reads_ahead || reader.buffered().abs_diff(packed.len() / 2) < packed.len() / 8);
        }
    }
}
