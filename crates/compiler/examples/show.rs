//! Prints what the compiler makes of a spec: `cargo run -p pidlc-compiler --example show SPEC`.

use std::process::ExitCode;

use pidlc_compiler::{Stage, compile, decode};

fn show(path: &str) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("{path}: {error}\n"))?;
    let spec = decode(path, &bytes).map_err(|errors| errors.plain())?;
    if let Some(encoding) = spec.guessed_encoding {
        eprintln!("warning: {path} is not in UTF-8, and was read as {encoding}");
    }
    let compiled = compile(path, &spec.text).map_err(|errors| errors.plain())?;
    Ok(compiled.show(Stage::Ast) + "\n" + &compiled.show(Stage::Terms))
}

fn main() -> ExitCode {
    let path = std::env::args().nth(1).ok_or_else(|| "give the path of a spec\n".to_owned());
    match path.and_then(|path| show(&path)) {
        Ok(text) => {
            print!("{text}");
            ExitCode::SUCCESS
        }
        Err(message) => {
            eprint!("{message}");
            ExitCode::FAILURE
        }
    }
}
