//! Tests that need reference data or other programs are compiled as ignored where those are absent.

fn main() {
    for (variable, cfg) in [("UNDULA_REFERENCE", "reference"), ("UNDULA_PEERS", "peers")] {
        println!("cargo::rerun-if-env-changed={variable}");
        if std::env::var_os(variable).is_some_and(|value| !value.is_empty()) {
            println!("cargo::rustc-cfg={cfg}");
        }
    }
}
