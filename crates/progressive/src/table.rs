//! The attributes of vertices or of faces.

use crate::Error;

/// The most bytes in one vertex's or face's attributes.
const MOST_RECORD_BYTES: usize = 1 << 24;

pub(crate) const MOST_ATTRIBUTES: usize = 4096;

/// A number that an attribute can hold: one of the eight [`ValueType`]s.
pub trait Value: Copy + sealed::BigEndian {
    /// Its type.
    const TYPE: ValueType;
}

mod sealed {
    pub trait BigEndian {
        fn read(bytes: &[u8]) -> Self;
        fn write(self, out: &mut Vec<u8>);
    }
}

macro_rules! value_types {
    ($($variant:ident $type:ident $name:literal),*) => {
        /// How each component of an attribute is stored. The discriminant is its code in a `.3pb` file.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum ValueType {
            $(#[doc = concat!("`", $name, "`")] $variant),*
        }

        impl ValueType {
            /// Every type, by its code.
            pub const ALL: [Self; 8] = [$(Self::$variant),*];

            /// Its name in a `.3pj` file.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// How many bytes one value takes.
            pub fn size(self) -> usize {
                match self { $(Self::$variant => size_of::<$type>()),* }
            }

            pub(crate) fn read(self, bytes: &[u8]) -> f64 {
                match self { $(Self::$variant => <$type as sealed::BigEndian>::read(bytes).into()),* }
            }

            /// Appends the nearest value of this type.
            pub(crate) fn write(self, number: f64, out: &mut Vec<u8>) {
                match self { $(Self::$variant => sealed::BigEndian::write(number as $type, out)),* }
            }
        }

        $(impl Value for $type {
            const TYPE: ValueType = ValueType::$variant;
        }

        impl sealed::BigEndian for $type {
            fn read(bytes: &[u8]) -> Self {
                Self::from_be_bytes(*bytes.first_chunk().expect("a record holds whole values"))
            }

            fn write(self, out: &mut Vec<u8>) {
                out.extend(self.to_be_bytes());
            }
        })*
    };
}

value_types!(
    U8 u8 "uint8", U16 u16 "uint16", U32 u32 "uint32", I8 i8 "int8", I16 i16 "int16", I32 i32 "int32",
    F32 f32 "float32", F64 f64 "float64"
);

/// What one attribute is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    /// Any text. The formats give no name a meaning.
    pub name: String,
    /// How many values each vertex or face has.
    pub components: usize,
    /// Their type.
    pub value_type: ValueType,
}

impl Attribute {
    pub(crate) fn bytes(&self) -> usize {
        self.components.saturating_mul(self.value_type.size())
    }
}

/// A row of attributes for each vertex, or for each face. Values keep their bits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    attributes: Vec<Attribute>,
    rows: usize,
    record_bytes: usize,
    /// As a `.3pb` file has them.
    records: Vec<u8>,
}

impl Table {
    /// So many rows, with no attributes yet.
    pub fn new(rows: usize) -> Self {
        Self { rows, ..Self::default() }
    }

    /// How many vertices or faces it describes.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Its attributes, in order.
    pub fn attributes(&self) -> &[Attribute] {
        &self.attributes
    }

    /// The number of the first attribute with this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.attributes.iter().position(|attribute| attribute.name == name)
    }

    /// Adds an attribute. `values` holds `components` for each row.
    pub fn add<T: Value>(&mut self, name: &str, components: usize, values: &[T]) -> Result<(), Error> {
        self.add_with(Attribute { name: name.into(), components, value_type: T::TYPE }, values, T::write)
    }

    /// Adds an attribute whose type is known only at run time. Each number becomes the nearest value of that type.
    pub fn add_numbers(&mut self, attribute: Attribute, numbers: &[f64]) -> Result<(), Error> {
        let value_type = attribute.value_type;
        self.add_with(attribute, numbers, |number, out| value_type.write(number, out))
    }

    fn add_with<T: Copy>(
        &mut self,
        new: Attribute,
        values: &[T],
        write: impl Fn(T, &mut Vec<u8>),
    ) -> Result<(), Error> {
        let (components, rows) = (new.components, self.rows);
        if components.checked_mul(rows) != Some(values.len()) {
            let (name, count) = (&new.name, values.len());
            return Err(Error::Request(format!("{name:?} has {count} values for {rows} rows of {components}")));
        }
        let mut wider = Self::empty(self.attributes.iter().cloned().chain([new]).collect()).map_err(Error::Request)?;
        wider.records.reserve_exact(rows * wider.record_bytes);
        for (row, values) in values.chunks(components).enumerate() {
            wider.push(self.record(row));
            values.iter().for_each(|&value| write(value, &mut wider.records));
        }
        *self = wider;
        Ok(())
    }

    /// All the values of the attribute with this name, if it has this type.
    pub fn get<T: Value>(&self, name: &str) -> Option<Vec<T>> {
        let attribute = self.find(name).filter(|&number| self.attributes[number].value_type == T::TYPE)?;
        Some(self.values(attribute).map(T::read).collect())
    }

    /// All the values of an attribute as doubles, which hold every type exactly. Panics if there is no such attribute.
    pub fn numbers(&self, attribute: usize) -> Vec<f64> {
        self.values(attribute).map(|bytes| self.attributes[attribute].value_type.read(bytes)).collect()
    }

    fn values(&self, attribute: usize) -> impl Iterator<Item = &[u8]> {
        let start: usize = self.attributes[..attribute].iter().map(Attribute::bytes).sum();
        let attribute = &self.attributes[attribute];
        let field = move |row| self.record(row)[start..][..attribute.bytes()].chunks(attribute.value_type.size());
        (0..self.rows).flat_map(field)
    }

    /// One row's values, attribute after attribute, each big-endian. Panics if there is no such row.
    pub fn record(&self, row: usize) -> &[u8] {
        &self.records[row * self.record_bytes..][..self.record_bytes]
    }

    /// A table with no rows yet.
    pub(crate) fn empty(attributes: Vec<Attribute>) -> Result<Self, String> {
        if attributes.len() > MOST_ATTRIBUTES {
            return Err(format!("expected at most {MOST_ATTRIBUTES} attributes"));
        }
        if let Some(attribute) = attributes.iter().find(|attribute| attribute.components == 0) {
            return Err(format!("attribute {:?} has no components", attribute.name));
        }
        match attributes.iter().map(Attribute::bytes).fold(0, usize::saturating_add) {
            record_bytes @ ..=MOST_RECORD_BYTES => Ok(Self { attributes, record_bytes, ..Self::default() }),
            _ => Err("the attributes of one vertex or face take more than 16 MiB".into()),
        }
    }

    /// The length of a [`record`](Self::record).
    pub fn record_bytes(&self) -> usize {
        self.record_bytes
    }

    pub(crate) fn push(&mut self, record: &[u8]) {
        self.extend(1, record);
    }

    pub(crate) fn extend(&mut self, rows: usize, records: &[u8]) {
        self.records.extend_from_slice(records);
        self.rows += rows;
    }

    /// These rows, in this order. Panics if one does not exist.
    pub fn pick(&self, rows: impl Iterator<Item = usize>) -> Self {
        let mut picked = Self { attributes: self.attributes.clone(), rows: 0, records: Vec::new(), ..*self };
        rows.for_each(|row| picked.push(self.record(row)));
        picked
    }
}
