//! Enums whose values have one name each.

/// A word that is not among a setting's values.
#[derive(Debug, thiserror::Error)]
#[error("\"{text}\" is not a {setting}: give one of {}", .names.join(", "))]
pub struct UnknownName {
    pub(crate) text: String,
    pub(crate) setting: &'static str,
    pub(crate) names: &'static [&'static str],
}

/// Declares an enum whose values have one name each, in files, on the command line and in messages.
macro_rules! named_values {
    ($(#[$doc:meta])* $type:ident, $setting:literal { $($(#[$value_doc:meta])* $value:ident = $name:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$value_doc])* #[serde(rename = $name)] $value,)+
        }

        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$value),+];
            /// Every value's name, in the same order.
            pub const NAMES: &'static [&'static str] = &[$($name),+];

            /// Its stable name.
            pub const fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = crate::names::UnknownName;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let found = Self::ALL.iter().find(|value| value.name().eq_ignore_ascii_case(text.trim()));
                found.copied().ok_or_else(|| Self::Err { text: text.to_owned(), setting: $setting, names: Self::NAMES })
            }
        }
    };
}
pub(crate) use named_values;
