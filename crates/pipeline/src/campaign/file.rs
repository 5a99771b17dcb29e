//! The campaign file: TOML whose keys are the flags.
//!
//! Each key becomes its flag and goes through the command line's own parser, so the two cannot drift apart.

use std::any::TypeId;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, Args, Command, FromArgMatches};
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use undula_ingest::{Error, Result};

use super::escapes::keep_backslashes;
use super::paths;

/// The one section: `[file."marks.txt"]` holds reading options for that file alone.
const PER_FILE: &str = "file";
/// Values that name something built in, where a path could stand.
const BUILT_IN: [(&str, &str); 2] = [("reference", "none"), ("reference", "egm96")];

/// The settings, and the options of single files.
pub(super) fn read<S, F>(path: &Path) -> Result<(S, Vec<(PathBuf, F)>)>
where
    S: Args + FromArgMatches,
    F: Args + FromArgMatches,
{
    let text = undula_ingest::source::read_text(path)?.replace("\r\n", "\n").replace('\r', "\n");
    let file = Source { path, text: keep_backslashes(&text) };
    let mut table = DeTable::parse(&file.text)
        .map_err(|error| {
            let help = "a line is written key = \"text\", key = 1.5, key = true or key = [\"a\", \"b\"]";
            file.error(error.span().map_or(0, |span| span.start), error.message()).with_help(help)
        })?
        .into_inner();

    let mut per_file = Vec::new();
    if let Some(sections) = table.remove(PER_FILE) {
        let misused = |at: usize| file.error(at, "\"file\" is a section").with_help("write [file.\"marks.txt\"]");
        for (name, options) in sections.get_ref().as_table().ok_or_else(|| misused(sections.span().start))? {
            let options = options.get_ref().as_table().ok_or_else(|| misused(name.span().start))?;
            for path in
                paths::existing(file.folder(), name.get_ref()).map_err(|cause| file.error(name.span().start, cause))?
            {
                per_file.push((path, file.settings(options)?));
            }
        }
    }
    Ok((file.settings(&table)?, per_file))
}

struct Source<'a> {
    path: &'a Path,
    text: String,
}

impl Source<'_> {
    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    fn error(&self, offset: usize, cause: impl std::fmt::Display) -> Error {
        let line = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        Error::new(self.path, cause).at_line(line as u64)
    }

    fn settings<S: Args + FromArgMatches>(&self, table: &DeTable) -> Result<S> {
        let command = S::augment_args(Command::new("campaign").no_binary_name(true).disable_help_flag(true));
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let (mut words, mut seen) = (Vec::new(), Vec::new());
        for (key, value) in entries {
            let (at, written) = (key.span().start, key.get_ref());
            let name = written.trim().to_lowercase().replace('_', "-");
            let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(&name)) else {
                return Err(self
                    .error(at, format!("unknown key \"{written}\""))
                    .with_help(suggest(&command, &name, value)));
            };
            if seen.contains(&name) {
                return Err(self.error(at, format!("\"{name}\" is set twice")));
            }
            let own = self
                .words(flag, &name, value.get_ref())
                .map_err(|cause| self.error(at, format!("{written}: {cause}")))?;
            if let Err(error) = command.clone().try_get_matches_from(&own)
                && error.kind() != ErrorKind::MissingRequiredArgument
            {
                return Err(self.error(at, as_keys(&error)));
            }
            words.extend(own);
            seen.push(name);
        }
        let matches = command.try_get_matches_from(words).and_then(|matches| S::from_arg_matches(&matches));
        matches.map_err(|error| Error::new(self.path, as_keys(&error)))
    }

    /// One key as words of a command line.
    fn words(&self, flag: &Arg, name: &str, value: &DeValue) -> Result<Vec<OsString>, String> {
        if matches!(flag.get_action(), ArgAction::SetTrue | ArgAction::SetFalse) {
            let is_set = value.as_bool().ok_or("it must be true or false")?;
            return Ok(is_set.then(|| format!("--{name}").into()).into_iter().collect());
        }
        let texts = match value.as_array() {
            Some(items) => items.iter().map(|item| scalar(item.get_ref())).collect::<Result<Vec<_>, _>>()?,
            None => vec![scalar(value)?],
        };
        let many = matches!(flag.get_action(), ArgAction::Append);
        let mut values: Vec<OsString> = Vec::new();
        if flag.get_value_parser().type_id() == TypeId::of::<PathBuf>() {
            for text in texts {
                if BUILT_IN.contains(&(name, text.to_lowercase().as_str())) {
                    values.push(text.into());
                } else if flag.get_value_names().is_some_and(|names| names == ["DIR"]) {
                    values.push(paths::beside(self.folder(), &text).into());
                } else {
                    values.extend(paths::existing(self.folder(), &text)?.into_iter().map(OsString::from));
                }
            }
        } else if many && (name != "columns" || texts.iter().any(|text| text.contains([',', ':']))) {
            values.extend(texts.into_iter().map(OsString::from));
        } else {
            // The list is one value, as in `columns = ["id", "x", "y", "z"]`.
            values.push(texts.join(",").into());
        }
        if !many && values.len() != 1 {
            return Err(format!("it takes one file, not {}", values.len()));
        }
        Ok(values.into_iter().map(|value| [format!("--{name}=").into(), value].into_iter().collect()).collect())
    }
}

fn scalar(value: &DeValue) -> Result<String, String> {
    match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().to_owned()),
        DeValue::Float(number) => Ok(number.as_str().to_owned()),
        DeValue::Boolean(truth) => Ok(truth.to_string()),
        DeValue::Datetime(date) => Ok(date.to_string()),
        _ => Err("it must be text, a number, or a list of them".into()),
    }
}

fn suggest(command: &Command, name: &str, value: &Spanned<DeValue>) -> String {
    if value.get_ref().as_table().is_some() {
        return "settings stand at the top of the file; the only section is [file.\"NAME\"]".into();
    }
    let known = || command.get_arguments().filter_map(Arg::get_long);
    let nearest = known().map(|key| (strsim::jaro_winkler(key, name), key)).max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((likeness, key)) if likeness > 0.8 => format!("did you mean \"{key}\"?"),
        _ => format!("the keys here are {}", known().collect::<Vec<_>>().join(", ")),
    }
}

/// The parser's message, speaking of keys rather than of flags.
fn as_keys(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines =
        text.lines().map(str::trim).take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let text = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
    text.trim_start_matches("error: ").replace("'--", "'").replace("\n[", " [").replace("\ntip:", "\nhelp:")
}
