//! What the text formats share: encodings, blocks of whole lines, words and numbers.

pub(crate) mod blocks;
pub(crate) mod encoding;
pub(crate) mod number;
pub(crate) mod print;

pub(crate) const DECIMAL_COMMAS: &str = "numbers whose comma was taken as a decimal point";

#[inline(always)]
pub(crate) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// Control characters count as space, which covers the NUL and Ctrl-Z that some programs leave at a file's end.
#[inline(always)]
pub(crate) fn is_space(byte: u8) -> bool {
    byte <= b' '
}

/// Splits at LF and CR alike, so CRLF gives an empty line as well.
pub(crate) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| is_line_end(byte))
}

pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| is_space(byte)).filter(|word| !word.is_empty())
}

/// Something wrong at a byte of a block. It becomes an error once the block's place in the file is added.
pub(crate) struct Fault {
    pub at: usize,
    pub cause: String,
}

/// A place in a block of text.
pub(crate) struct Cursor<'a> {
    pub text: &'a [u8],
    pub at: usize,
    pub decimal_commas: u64,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, at: 0, decimal_commas: 0 }
    }

    /// The next byte; a line end stands for the end of the text.
    #[inline(always)]
    pub fn peek(&self) -> u8 {
        self.text.get(self.at).copied().unwrap_or(b'\n')
    }

    /// Moves to the next word on any line. False at the end of the text.
    #[inline(always)]
    pub fn find_word(&mut self) -> bool {
        while self.text.get(self.at).is_some_and(|&byte| is_space(byte)) {
            self.at += 1;
        }
        self.at < self.text.len()
    }

    /// Moves to the next word on this line. False at its end, or at a `#` comment.
    #[inline(always)]
    pub fn find_word_on_line(&mut self) -> bool {
        loop {
            match self.peek() {
                b'\n' | b'\r' | b'#' => return false,
                byte if is_space(byte) => self.at += 1,
                _ => return true,
            }
        }
    }

    #[inline(always)]
    pub fn word(&mut self) -> &'a [u8] {
        let start = self.at;
        while !is_space(self.peek()) {
            self.at += 1;
        }
        &self.text[start..self.at]
    }

    /// Takes what is left of the line, trimmed.
    #[inline]
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        if is_line_end(self.peek()) {
            return &[];
        }
        let rest = &self.text[self.at..];
        let len = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        self.at += len;
        rest[..len].trim_ascii()
    }

    /// Takes the word that starts here as a number.
    #[inline(always)]
    pub fn number(&mut self) -> Result<f64, Fault> {
        if let Some((value, len)) = number::prefix(&self.text[self.at..])
            && self.text.get(self.at + len).is_none_or(|&byte| is_space(byte))
        {
            self.at += len;
            return Ok(value);
        }
        self.unusual_number()
    }

    #[cold]
    fn unusual_number(&mut self) -> Result<f64, Fault> {
        let at = self.at;
        let word = self.word();
        if let Some(value) = number::parse(word) {
            return Ok(value);
        }
        if let Some(value) = number::parse_with_decimal_comma(word) {
            self.decimal_commas += 1;
            return Ok(value);
        }
        if let Some(len) = memchr::memchr(b'#', word)
            && let Some(value) = number::parse(&word[..len])
        {
            self.at = at + len;
            return Ok(value);
        }
        Err(Fault { at, cause: number::complaint(word) })
    }
}
