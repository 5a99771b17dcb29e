//! What the end-to-end tests share: running `undula` in a scratch folder, and reading what it wrote.

mod table;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use table::Table;

/// The root of the checkout.
pub fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

/// A file or folder of the reference data. A relative `UNDULA_REFERENCE` counts from the checkout's root.
pub fn reference(relative: &str) -> String {
    let root = std::env::var_os("UNDULA_REFERENCE").expect("UNDULA_REFERENCE is not set");
    checkout().join(root).join(relative).to_str().unwrap().to_owned()
}

/// The root of the mean square.
pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    assert!(count > 0.0, "no values");
    f64::sqrt(sum / count)
}

/// Fails unless `actual` is within `tolerance` of `expected`.
#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

/// How a command ended.
#[derive(Debug)]
pub struct Finished {
    /// The exit code, or -1 after a signal.
    pub code: i32,
    /// Standard output.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
}

impl Finished {
    /// Fails unless the exit code is `code`.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Fails unless standard error holds every one of `phrases`.
    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> Self {
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no \"{phrase}\" in:\n{}", self.stderr);
        }
        self
    }
}

/// A folder that is removed when the test ends. Commands run in it, so paths may be relative.
pub struct Scratch(tempfile::TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Scratch {
    /// An empty one.
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// The full path of a file in it.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and any folder that leads to it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// The text of a file.
    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// A JSON file.
    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// A Parquet file, or a plain CSV file.
    pub fn table(&self, name: &str) -> Table {
        Table::read(self.path(name))
    }

    /// `undula` with these arguments, not yet started.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(binary());
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// Runs `undula` to its end.
    pub fn undula(&self, arguments: &[&str]) -> Finished {
        self.program(binary(), arguments, "")
    }

    /// Runs any program to its end, with `input` as its standard input.
    pub fn program(&self, program: impl AsRef<OsStr>, arguments: &[&str], input: &str) -> Finished {
        let mut command = Command::new(&program);
        command.args(arguments).current_dir(self.0.path());
        let started = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = started.unwrap_or_else(|error| panic!("{:?}: {error}", program.as_ref()));
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input.as_bytes()));
            child.wait_with_output().unwrap()
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Finished {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Sends coordinates through PROJ's `cct` with `operation`.
    pub fn cct(&self, operation: &str, coordinates: &[[f64; 3]]) -> Vec<[f64; 3]> {
        let input: String = coordinates.iter().map(|[x, y, z]| format!("{x} {y} {z} 0\n")).collect();
        let arguments: Vec<&str> = ["-d", "10"].into_iter().chain(operation.split_whitespace()).collect();
        let output = self.program("cct", &arguments, &input).exits(0).stdout;
        let row = |line: &str| {
            let mut numbers = line.split_whitespace().map(|word| word.parse().ok());
            std::array::from_fn(|_| numbers.next().flatten().unwrap_or_else(|| panic!("cct said: {line}")))
        };
        output.lines().map(row).collect()
    }
}

/// The `undula` that was built with the tests.
pub fn binary() -> PathBuf {
    std::env::var_os("CARGO_BIN_EXE_undula").map(PathBuf::from).unwrap_or_else(|| {
        let test = std::env::current_exe().unwrap();
        test.ancestors().nth(2).unwrap().join(format!("undula{}", std::env::consts::EXE_SUFFIX))
    })
}
