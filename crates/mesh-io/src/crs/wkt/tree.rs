//! The syntax that all kinds of WKT share: `KEYWORD["text", 1.5, OTHER[...]]`.

/// Real systems nest less than half as deep.
const DEEPEST: usize = 20;
/// Real systems take a few kilobytes, and a tree takes many times its text.
const LONGEST: usize = 1 << 18;

#[derive(Debug, Default)]
pub(super) struct Node {
    /// In upper case.
    pub keyword: String,
    /// Its texts, numbers and bare words, in order.
    pub values: Vec<String>,
    pub children: Vec<Node>,
}

impl Node {
    /// A nameless node that holds all the text's own: ESRI lists a vertical system after a horizontal one.
    /// Whatever follows them is ignored.
    pub fn parse(mut text: &str) -> Option<Self> {
        let mut root = Self::default();
        while text.len() <= LONGEST && root.take_item(&mut text, 0).is_some() {
            text = text.trim_start().trim_start_matches(',');
        }
        (!root.children.is_empty()).then_some(root)
    }

    /// Takes a value or a node from the front of `rest`.
    fn take_item(&mut self, rest: &mut &str, depth: usize) -> Option<()> {
        *rest = rest.trim_start();
        if rest.starts_with('"') {
            self.values.push(take_quoted(rest)?);
            return Some(());
        }
        let (word, after) = rest.split_at(rest.find([',', '[', ']', '(', ')'])?);
        let Some(inside) = after.strip_prefix(['[', '(']) else {
            *rest = after;
            self.values.push(word.trim().into());
            return (depth > 0).then_some(());
        };
        if depth == DEEPEST {
            return None;
        }
        *rest = inside;
        let mut child = Self { keyword: word.trim().to_ascii_uppercase(), ..Self::default() };
        loop {
            child.take_item(rest, depth + 1)?;
            *rest = rest.trim_start();
            match rest.strip_prefix(',') {
                Some(next) => *rest = next,
                None => break,
            }
        }
        *rest = rest.strip_prefix([']', ')'])?;
        self.children.push(child);
        Some(())
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&self.keyword.as_str())
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    pub fn all(&self, keyword: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.keyword == keyword)
    }

    /// The first node of these kinds, at any depth.
    pub fn descendant(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find_map(|child| if child.is(keywords) { Some(child) } else { child.descendant(keywords) })
    }

    pub fn text(&self, at: usize) -> &str {
        self.values.get(at).map_or("", String::as_str)
    }

    pub fn number(&self, at: usize) -> Option<f64> {
        self.text(at).parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// Its own EPSG code.
    pub fn code(&self) -> Option<u32> {
        let is_epsg = |id: &&Self| id.is(&["ID", "AUTHORITY"]) && id.text(0).eq_ignore_ascii_case("EPSG");
        self.children.iter().find(is_epsg)?.text(1).parse().ok()
    }
}

/// Within a text, two quotes stand for one.
fn take_quoted(rest: &mut &str) -> Option<String> {
    let mut pieces = Vec::new();
    while let Some(inside) = rest.strip_prefix('"') {
        let (piece, after) = inside.split_once('"')?;
        pieces.push(piece);
        *rest = after;
    }
    Some(pieces.join("\""))
}
