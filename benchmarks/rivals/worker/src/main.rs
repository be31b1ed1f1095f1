//! Runs absparse's generator once, so that the driver can time a whole process.

mod translate;

use std::error::Error;

use absparse_build::Generator;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [mode, grammar, file] if mode == "tables" => {
            let compiled = Generator::new().compile_file(grammar)?;
            compiled.warnings().iter().for_each(|w| println!("{w}"));
            std::fs::write(file, compiled.tables().to_file_bytes())?;
        }
        [mode, grammar, folder] if mode == "code" => {
            Generator::new().out_dir(folder).generate(grammar)?;
        }
        [mode, grammar, file] if mode == "translate" => {
            let tables = Generator::new().compile_file(grammar)?.into_tables();
            let counts = tables.counts();
            println!("{} rules, {} LALR(1) states", counts.rules, counts.states);
            std::fs::write(file, translate::to_lalrpop(tables.view()))?;
        }
        _ => return Err("usage: worker tables|code|translate GRAMMAR OUTPUT".into()),
    }
    Ok(())
}
