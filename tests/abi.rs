//! Holds `include/zpaq.h` to `abi.txt`, the list of what programs already built rely on.

use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

fn without_comments(source: &str) -> String {
    source.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code)).collect()
}

fn without_parameter_names(declaration: &str) -> String {
    let Some((head, parameters)) = declaration.rsplit_once('(') else {
        return declaration.to_owned();
    };
    let types: Vec<_> = parameters
        .trim_end_matches(')')
        .split(", ")
        .map(|parameter| parameter.rfind([' ', '*']).map_or(parameter, |end| &parameter[..=end]))
        .map(str::trim_end)
        .collect();
    format!("{head}({})", types.join(", "))
}

/// One line for each function, type, field and constant, but for the version.
fn promises(header: &str) -> BTreeSet<String> {
    let mut promises = BTreeSet::new();
    let mut code = String::new();
    for line in without_comments(header).lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["#define", name, ref value @ ..]
                if !value.is_empty() && !name.starts_with("ZPAQ_VERSION_") =>
            {
                promises.insert(format!("constant {name} {}", value.join(" ")));
            }
            ref words if !line.starts_with('#') && !line.contains("extern \"C\"") => {
                code += &(words.join(" ") + " ");
            }
            _ => {}
        }
    }

    let mut open_struct = None;
    for mut statement in code.split(';').map(str::trim).filter(|text| !text.is_empty()) {
        if let Some((head, first_field)) = statement.split_once('{') {
            open_struct = Some((head.trim_start_matches("typedef struct").trim(), 0));
            statement = first_field.trim();
        }
        let declaration = without_parameter_names(&statement.replace("struct zpaq_", "zpaq_"));
        if statement.starts_with('}') {
            open_struct = None;
        } else if let Some((name, index)) = &mut open_struct {
            promises.insert(format!("field {name} {index}: {declaration}"));
            *index += 1;
        } else if let Some(name) = statement.strip_prefix("typedef struct ") {
            promises.insert(format!("handle {}", name.split(' ').next().unwrap()));
        } else if statement.starts_with("typedef") {
            promises.insert(declaration);
        } else {
            let (result, rest) = declaration
                .split_at(declaration.split('(').next().unwrap().rfind("zpaq_").unwrap());
            promises.insert(format!("function {rest} -> {}", result.trim()));
        }
    }
    promises
}

fn assert_none<'a>(lines: impl Iterator<Item = &'a String>, complaint: &str) {
    let lines: Vec<_> = lines.map(String::as_str).collect();
    assert!(lines.is_empty(), "{complaint}\n{}", lines.join("\n"));
}

#[test]
fn header_keeps_every_promise_and_lists_each_new_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let declared = promises(&fs::read_to_string(root.join("include/zpaq.h")).unwrap());
    let list = fs::read_to_string(root.join("abi.txt")).unwrap();
    let (mut lines, listed): (Vec<_>, Vec<_>) =
        list.lines().map(str::to_owned).partition(|line| line.starts_with('#'));
    let listed = BTreeSet::from_iter(listed);

    assert_none(listed.difference(&declared), "abi.txt promises these, but they went or changed:");
    if env::var_os("UPDATE_ABI").is_some() {
        lines.extend(declared);
        fs::write(root.join("abi.txt"), lines.join("\n") + "\n").unwrap();
    } else {
        let advice = "These are new. To promise them, run: UPDATE_ABI=1 cargo test --test abi";
        assert_none(declared.difference(&listed), advice);
    }
}

#[test]
fn only_a_change_that_breaks_programs_alters_the_promises() {
    let header = "/* Words; more. */\n#define ZPAQ_ERROR_X 7 /* x */\n\
        typedef struct zpaq_pair {\n  int (*get)(void *context);\n  size_t size;\n} zpaq_pair;\n\
        const char *zpaq_name(const struct zpaq_pair *pair,\n    int count);\n";
    let alters = |old, new| promises(&header.replace(old, new)) != promises(header);
    for (old, new) in [
        ("X 7", "X 8"),
        ("zpaq_name", "zpaq_title"),
        ("int count", "size_t count"),
        ("const char *", "int "),
        ("void *context", "void"),
        ("size_t size;", "int first;\n  size_t size;"),
    ] {
        assert!(alters(old, new), "{old} to {new}");
    }
    for (old, new) in [("Words", "Prose"), ("count", "number"), (",\n    ", ", ")] {
        assert!(!alters(old, new), "{old} to {new}");
    }
}
