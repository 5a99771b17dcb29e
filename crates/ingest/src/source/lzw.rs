//! Unix `compress` (`.Z`), in which GNSS archives kept their files until 2020.
//!
//! After two magic bytes, a third gives the widest code and whether code 256 clears the table. Codes start 9 bits
//! wide, low bit first. They come in groups of eight, and a change of width abandons the rest of a group.

use std::io::{self, BufRead, Read};

const CLEAR: usize = 256;
const FIRST_WIDTH: usize = 9;

/// The decompressed bytes of a `.Z` stream.
pub(super) struct Lzw<R> {
    packed: R,
    /// Zero until the header is read.
    widest: usize,
    clears: bool,
    width: usize,
    /// Each string in the table is an earlier one and a byte.
    table: Vec<(u16, u8)>,
    /// The last code, and the first byte of its string.
    previous: Option<(u16, u8)>,
    ready: Vec<u8>,
    delivered: usize,
}

impl<R: BufRead> Lzw<R> {
    pub(super) fn new(packed: R) -> Self {
        let (table, ready) = (Vec::new(), Vec::new());
        Self { packed, widest: 0, clears: false, width: FIRST_WIDTH, table, previous: None, ready, delivered: 0 }
    }

    fn read_header(&mut self) -> io::Result<()> {
        let mut header = [0; 3];
        self.packed.read_exact(&mut header)?;
        let widest = usize::from(header[2] & 0x1F);
        if !(FIRST_WIDTH..=16).contains(&widest) {
            return Err(io::Error::new(io::ErrorKind::InvalidData, format!("codes of {widest} bits")));
        }
        (self.widest, self.clears) = (widest, header[2] & 0x80 != 0);
        self.clear();
        Ok(())
    }

    fn clear(&mut self) {
        self.table.resize(CLEAR + usize::from(self.clears), (0, 0));
        (self.width, self.previous) = (FIRST_WIDTH, None);
    }

    /// Decodes one group of codes into `ready`. False at the end of the stream.
    fn decode_group(&mut self) -> io::Result<bool> {
        let (mut group, mut filled) = ([0; 16], 0);
        while let count @ 1.. = self.packed.read(&mut group[filled..self.width])? {
            filled += count;
            if filled == self.width {
                break;
            }
        }
        let bits = u128::from_le_bytes(group);
        for index in 0..filled * 8 / self.width {
            let code = (bits >> (index * self.width)) as usize & ((1 << self.width) - 1);
            if code == CLEAR && self.clears {
                self.clear();
                break;
            }
            self.expand(code)?;
            if self.table.len() >> self.width != 0 && self.width < self.widest {
                self.width += 1;
                break;
            }
        }
        Ok(filled > 0)
    }

    fn expand(&mut self, code: usize) -> io::Result<()> {
        let start = self.ready.len();
        let mut link = match self.previous {
            _ if code < self.table.len() => code,
            // The one code not yet in the table: the previous string and its own first byte.
            Some((previous, first)) if code == self.table.len() => {
                self.ready.push(first);
                usize::from(previous)
            }
            _ => return Err(io::Error::new(io::ErrorKind::InvalidData, "a code that was never defined")),
        };
        while link >= CLEAR {
            let (earlier, byte) = self.table[link];
            self.ready.push(byte);
            link = usize::from(earlier);
        }
        let first = link as u8;
        self.ready.push(first);
        self.ready[start..].reverse();
        if let Some((previous, _)) = self.previous.filter(|_| self.table.len() >> self.widest == 0) {
            self.table.push((previous, first));
        }
        self.previous = Some((code as u16, first));
        Ok(())
    }
}

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.widest == 0 {
            self.read_header()?;
        }
        if self.delivered == self.ready.len() {
            self.ready.clear();
            self.delivered = 0;
            while self.ready.len() < buffer.len().min(1 << 16) && self.decode_group()? {}
        }
        let count = (&self.ready[self.delivered..]).read(buffer)?;
        self.delivered += count;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unpack(codes: &[u16]) -> io::Result<Vec<u8>> {
        let bits = codes.iter().rev().fold(0, |bits, &code| bits << 9 | u128::from(code));
        let packed = [b"\x1F\x9D\x90", &bits.to_le_bytes()[..(codes.len() * 9).div_ceil(8)]].concat();
        let mut bytes = Vec::new();
        Lzw::new(&packed[..]).read_to_end(&mut bytes).map(|_| bytes)
    }

    #[test]
    fn a_code_may_be_used_as_it_is_defined() {
        assert_eq!(unpack(&[97, 98, 257, 259]).unwrap(), b"abababa");
    }

    #[test]
    fn clearing_abandons_the_group() {
        assert_eq!(unpack(&[97, 98, 256, 0, 0, 0, 0, 0, 99, 257]).unwrap(), b"abccc");
    }

    #[test]
    fn an_undefined_code_is_damage() {
        assert_eq!(unpack(&[97, 300]).unwrap_err().kind(), io::ErrorKind::InvalidData);
    }
}
