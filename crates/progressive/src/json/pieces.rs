//! Cuts a `.3pj` file into pieces that can be parsed alone, so that splits are read as they arrive.

/// Whether a byte may come before the opening brace: white space, or part of a byte order mark.
pub(crate) fn is_padding(byte: u8) -> bool {
    byte.is_ascii_whitespace() || "\u{feff}".as_bytes().contains(&byte)
}

pub(super) enum Piece {
    /// The key and the text of a member of the top object, other than the list of splits.
    Member(String, Vec<u8>),
    /// The text of one split.
    Split(Vec<u8>),
    /// The top object has closed.
    End,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Expected {
    #[default]
    Opening,
    Key,
    Colon,
    Value,
    Comma,
    FirstSplit,
    Split,
    CommaOfSplits,
    Nothing,
}

#[derive(Default)]
pub(super) struct Tokeniser {
    expected: Expected,
    key: String,
    /// The key, value or split that has begun, if one has.
    text: Vec<u8>,
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Tokeniser {
    pub fn has_ended(&self) -> bool {
        self.expected == Expected::Nothing
    }

    pub fn is_among_splits(&self) -> bool {
        matches!(self.expected, Expected::FirstSplit | Expected::Split | Expected::CommaOfSplits)
    }

    /// Drops the text of the value or split that has begun, unless it is the member `key`. Its piece will be cut short.
    pub fn forget_unless(&mut self, key: &str) {
        if self.expected != Expected::Key && self.key != key {
            self.text.truncate(1);
        }
    }

    /// Takes the next byte, which may complete a piece. An error says what was expected instead.
    pub fn push(&mut self, byte: u8, pieces: &mut Vec<Piece>) -> Result<(), &'static str> {
        use Expected::*;
        if !self.text.is_empty() {
            let ends_bare_word = self.depth == 0 && !self.in_string && b",]}".contains(&byte);
            if !ends_bare_word {
                return self.extend(byte, pieces);
            }
            self.complete(pieces)?;
        }
        self.expected = match (self.expected, byte) {
            (Opening, _) if is_padding(byte) => Opening,
            (expected, _) if byte.is_ascii_whitespace() => expected,
            (Opening, b'{') | (Comma, b',') => Key,
            (Colon, b':') => Value,
            (Value, b'[') if self.key == "vertexSplits" => FirstSplit,
            (FirstSplit | CommaOfSplits, b']') => Comma,
            (CommaOfSplits, b',') => Split,
            (Comma, b'}') => {
                pieces.push(Piece::End);
                Nothing
            }
            (Value | FirstSplit | Split, b',' | b']' | b'}') => return Err("a value"),
            (Key, b'"') | (Value | FirstSplit | Split, _) => return self.extend(byte, pieces),
            (Opening, _) => return Err("a JSON object"),
            (Key, _) => return Err("a key"),
            (Colon, _) => return Err("a colon"),
            (Comma | CommaOfSplits, _) => return Err("a comma"),
            (Nothing, _) => return Err("the end of the file"),
        };
        Ok(())
    }

    fn extend(&mut self, byte: u8, pieces: &mut Vec<Piece>) -> Result<(), &'static str> {
        self.text.push(byte);
        match (self.in_string, byte) {
            _ if std::mem::take(&mut self.escaped) => return Ok(()),
            (true, b'\\') => self.escaped = true,
            (_, b'"') => self.in_string = !self.in_string,
            (false, b'{' | b'[') => self.depth += 1,
            (false, b'}' | b']') => self.depth -= 1,
            _ => return Ok(()),
        }
        if self.depth == 0 && !self.in_string { self.complete(pieces) } else { Ok(()) }
    }

    fn complete(&mut self, pieces: &mut Vec<Piece>) -> Result<(), &'static str> {
        let text = std::mem::take(&mut self.text);
        self.expected = match self.expected {
            Expected::Key => {
                self.key = serde_json::from_slice(&text).map_err(|_| "a key")?;
                Expected::Colon
            }
            Expected::Value => {
                pieces.push(Piece::Member(std::mem::take(&mut self.key), text));
                Expected::Comma
            }
            _ => {
                pieces.push(Piece::Split(text));
                Expected::CommaOfSplits
            }
        };
        Ok(())
    }
}
