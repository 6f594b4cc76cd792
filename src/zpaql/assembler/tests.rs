use fastrand::Rng;

use super::assemble;
use crate::error::Status;
use crate::testing::config::random_config;
use crate::testing::oracle::{ByteCode, Model, Oracle, Segment};

const CLEAN: &str = "(a note)\ncomp 1 2 3 4 2\n 0 icm 5\n 1 isse $1+9 0\nhcomp\n a> 3 if (why)\n \
                     hash endif *d=a\n halt\npcomp undo ;\n out halt\nend\n";

fn ours(config: &[u8], args: &[i32]) -> Result<ByteCode, String> {
    let assembled = assemble(config, args).map_err(|error| {
        assert_eq!(error.status, Status::BadConfig, "{error}");
        error.to_string()
    })?;
    let header = assembled.header.bytes().to_vec();
    Ok(ByteCode { header, pcomp: assembled.pcomp, pcomp_command: assembled.pcomp_command })
}

/// Both give the same bytes or both refuse. Returns whether they gave bytes.
fn agrees_with_libzpaq(config: &[u8], args: &[i32]) -> bool {
    let (ours, theirs) = (ours(config, args), Oracle::Jit.assemble(Model::Config(config, args)));
    let text = String::from_utf8_lossy(config);
    assert_eq!(ours.as_ref().ok(), theirs.as_ref().ok(), "{text}\n{ours:?}\n{theirs:?}");
    ours.is_ok()
}

fn with_hcomp(program: &str) -> Vec<u8> {
    format!("comp 0 0 0 0 0 hcomp {program} end").into_bytes()
}

/// The same config in random case and spacing, with comments, and with arguments for numbers.
fn respell(rng: &mut Rng, config: &str, args: &[i32; 9]) -> Vec<u8> {
    const GAPS: [&[u8]; 8] =
        [b" ", b" ", b"\t", b"\r\n", b"\xC2\xA0", b"()", b" (a (b; end) \xE9)", b"(\n)\n"];
    let mut text = Vec::new();
    for token in config.split_whitespace() {
        let index = rng.usize(..9);
        let token = match token.parse::<i32>() {
            Ok(number) if number == args[index] => format!("${}", index + 1),
            Ok(number) if rng.bool() => format!("${}+{}", index + 1, number - args[index]),
            _ => token.to_owned(),
        };
        text.extend(token.bytes().map(|c| if rng.bool() { c.to_ascii_uppercase() } else { c }));
        text.extend(if token == "nothing" { b" " } else { GAPS[rng.usize(..GAPS.len())] });
    }
    text
}

#[test]
fn random_configs_give_the_same_bytes_as_in_libzpaq_however_they_are_spelled() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let config = random_config(rng);
        let args = [(); 9].map(|()| rng.i32(-3..9));
        let respelled = respell(rng, &config, &args);
        assert!(agrees_with_libzpaq(&respelled, &args), "seed {seed}");
        let [plain, respelled] = [config.as_bytes(), &respelled].map(|c| ours(c, &args).unwrap());
        assert_eq!((plain.header, plain.pcomp), (respelled.header, respelled.pcomp), "seed {seed}");
    }
}

#[test]
fn any_order_of_structured_words_fares_as_in_libzpaq() {
    let words: Vec<_> =
        "if ifnot ifl ifnotl else elsel endif do do do while until forever ;".split(' ').collect();
    let accepted = (0..400).filter(|&seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut program = String::from("do ifl ");
        for _ in 0..rng.usize(1..12) {
            program += words[rng.usize(..words.len())];
            program += &" a++".repeat([0, 1, 3, rng.usize(..70)][rng.usize(..4)]);
            program += " ";
        }
        agrees_with_libzpaq(&with_hcomp(&program), &[])
    });
    assert!((200..390).contains(&accepted.count()), "both outcomes should be common");
}

#[test]
fn jumps_change_form_or_fail_at_the_same_lengths_as_in_libzpaq() {
    let forms = "if _ endif,ifnot _ else endif,if _ elsel endif,if else _ endif,ifl _ else endif,\
                 do _ while,do _ until,do _ forever";
    for form in forms.split(',') {
        for length in 123..=129 {
            agrees_with_libzpaq(&with_hcomp(&form.replace('_', &"b++ ".repeat(length))), &[]);
        }
    }
}

#[test]
fn what_libzpaq_lets_pass_gives_its_bytes() {
    let programs = "if,ifl elsel,do,a++ ; a--,if else else endif,halt end ) junk (,post 0,post $3,\
                    a= 5x,a= -,a= 007,a= 0x10,a= $1-3,a= $10,a= $1+,a= $1+-3,a= $2+3,a= $9,\
                    a=(x)3(y),a++\x01a++,jmp -128,lj 65535,pcomp ;,pcomp a;b ; a++,\
                    pcomp (c) Tool (x) $1 ;(d)a++";
    for program in programs.split(',') {
        assert!(agrees_with_libzpaq(&with_hcomp(program), &[5, -3]), "{program}");
    }
}

#[test]
fn the_way_a_file_was_saved_makes_no_difference() {
    let latin1 = CLEAN.replace("why", "d\u{e9}j\u{e0}").chars().map(|c| c as u8).collect();
    let variants: [Vec<u8>; 8] = [
        format!("\u{feff}{CLEAN}").into(),
        format!("\u{feff}{}", CLEAN.replace("(a note)\n", "")).into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace("\n ", "\n\t").into(),
        CLEAN.replace("why", "d\u{e9}j\u{e0} \u{65e5}\u{672c}").into(),
        latin1,
        format!("{}\0(", CLEAN.trim_end()).into(),
    ];
    for variant in variants {
        assert_eq!(ours(&variant, &[]).unwrap(), ours(CLEAN.as_bytes(), &[]).unwrap());
    }
}

#[test]
fn utf16_is_named_even_when_a_c_string_cuts_it_short() {
    for mark in ["", "\u{feff}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let whole: Vec<u8> = format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect();
            let c_string = whole.split(|&byte| byte == 0).next().unwrap();
            for config in [&whole[..], c_string] {
                assert!(ours(config, &[]).unwrap_err().contains("UTF-16"));
            }
        }
    }
}

#[test]
fn errors_give_the_line_the_token_and_what_was_expected() {
    let cases = [
        ("comp 1", "cmp 1", r#"2 at "cmp": expected "comp""#),
        ("comp 1", "comp 33", r#"2 at "33": expected a number from 0 to 32 for hh"#),
        ("icm 5", "imc 5", r#"3 at "imc": expected const, cm, icm,"#),
        ("icm 5", "icm 27", r#"3 at "27": bad component 0 (icm): its size is above 26 bits"#),
        ("1 isse", "2 isse", r#"4 at "2": expected 1 as the next component's number"#),
        ("+9 0", "+9 1", r#"4 at "1": bad component 1 (isse): an input is not an earlier"#),
        ("+9 0", "+9", r#"5 at "hcomp": expected a number from 0 to 255 as argument 2 of isse"#),
        (
            "$1+9",
            "$1+300",
            r#"4 at "$1+300": expected a number from 0 to 255 as argument 1 of isse, but this is 300"#,
        ),
        ("a> 3", "a>3", r#"6 at "a>3": expected a space after "a>""#),
        ("a> 3", "a> 99999999999999999999", r#"6 at "99999999999999999999": expected a number"#),
        ("a> 3", "jt 128", r#"6 at "128": expected a number from -128 to 127"#),
        ("(why)", "(why", r#"6 at "(": expected a ")""#),
        ("why", "w\0y", "6 at a NUL byte"),
        ("hash", "hush", r#"7 at "hush": expected an instruction or "end""#),
        (" if", "", r#"7 at "endif": expected an "if" before it"#),
        ("hash", "while", r#"7 at "while": expected a "do" before it"#),
        ("undo ;", "undo", r#"9 at "undo": expected a ";""#),
        ("out halt", "post 0", r#"10 at "post": expected "end""#),
        ("\nend\n", "", r#"10 at the end of the config: expected an instruction or "end""#),
    ];
    for (good, bad, expected) in cases {
        for line_end in ["\n", "\r\n", "\r"] {
            let config = CLEAN.replace(good, bad).replace('\n', line_end);
            let message = ours(config.as_bytes(), &[]).unwrap_err();
            assert!(message.starts_with(&format!("Config line {expected}")), "{message}");
        }
    }
}

#[test]
fn programs_may_fill_their_length_fields_but_no_more() {
    let fill = |heading: &str, n| ours(&with_hcomp(&(heading.to_owned() + &"a++ ".repeat(n))), &[]);
    assert_eq!(fill("", 65528).unwrap().header[..2], [255, 255]);
    assert!(fill("", 65529).unwrap_err().contains("over 65528 bytes"));
    assert_eq!(fill("pcomp ; ", 65534).unwrap().pcomp.unwrap().len(), 65535);
    assert!(fill("pcomp ; ", 65535).unwrap_err().contains("over 65534 bytes"));
}

#[test]
fn absurd_configs_get_short_errors() {
    for (piece, count, expected) in [
        ("if ", 1001, "nested more than 1000 deep"),
        ("do ", 1001, "nested more than 1000 deep"),
        ("(", 1 << 20, "to close this comment"),
        ("x", 1 << 20, "xxx...\": expected an instruction"),
        (" ", 16 << 20, "larger than 16 MiB"),
    ] {
        let message = ours(&with_hcomp(&piece.repeat(count)), &[]).unwrap_err();
        assert!(message.contains(expected) && message.len() < 200, "{message}");
    }
}

#[test]
fn a_damaged_config_assembles_or_gets_a_config_error() {
    let rng = &mut Rng::with_seed(1);
    let refused = (0..5000).filter(|_| {
        let mut config = CLEAN.as_bytes().to_vec();
        let at = rng.usize(..config.len());
        match rng.u8(..3) {
            0 => config.truncate(at),
            1 => config[at] = rng.u8(..),
            _ => config.insert(at, b"()$;-9 "[rng.usize(..7)]),
        }
        ours(&config, &[i32::MAX - rng.i32(0..2) * i32::MAX]).is_err()
    });
    assert!((2500..5000).contains(&refused.count()));
}

#[test]
fn the_examples_in_the_manual_give_the_same_bytes_as_in_libzpaq() {
    let examples: Vec<_> = include_str!("../../../docs/zpaql.md").split("```zpaql\n").collect();
    assert!(examples.len() > 2);
    for example in &examples[1..] {
        let (config, _) = example.split_once("```").unwrap();
        assert!(agrees_with_libzpaq(config.as_bytes(), &[]), "{config}");
    }
}

#[test]
fn the_post_processor_in_the_manual_expands_pairs() {
    let example = include_str!("../../../docs/zpaql.md").rsplit("```zpaql\n").next().unwrap();
    let pairs = [Segment { data: b"\x03a\x00b\x01c".to_vec(), ..Segment::default() }];
    let stream = Oracle::Jit.compress(Model::Config(example.as_bytes(), &[]), &pairs).unwrap();
    assert_eq!(Oracle::Jit.decompress(&stream).unwrap(), b"aaac");
}
