//! A stream as JSON, with the reference's keys in the reference's order.

use serde_json::Value;

use crate::{Attribute, Error, Stream, Table, ValueType};

pub(crate) fn write(stream: &Stream) -> Result<Vec<u8>, Error> {
    let Stream { vertices, faces, base, splits, .. } = stream;
    let mut out = Writer(String::new());
    out.0 +=
        &format!(r#"{{"header":{{"version":"1.0.0","vertexCount":{},"cellCount":{}"#, vertices.rows(), faces.rows());
    for (key, table) in [("vertexAttributeTypes", vertices), ("cellAttributeTypes", faces)] {
        out.key(key).list(table.attributes(), |out, Attribute { name, components, value_type }| {
            let (kind, name) = (value_type.name(), Value::from(&**name));
            out.text(&format!(r#"{{"count":{components},"type":"{kind}","name":{name}}}"#))
        })?;
    }
    out.0 += &format!(r#"}},"initialComplex":{{"vertexCount":{},"cellCount":{}"#, stream.base_vertices(), base.len());
    out.key("cells").list(base, |out, [a, b, c]| out.text(&format!("[{a},{b},{c}]")))?;
    for (key, table, rows) in
        [("vertexAttributes", vertices, stream.base_vertices()), ("cellAttributes", faces, base.len())]
    {
        out.key(key).list(fields(table), |out, (attribute, start)| {
            out.list(0..rows, |out, row| out.value(attribute, &table.record(row)[start..]))
        })?;
    }
    out.0 += "}";
    out.key("vertexSplits").list(splits.iter().enumerate(), |out, (number, split)| {
        let [vertex, left, right] = stream.records(number);
        out.0 += &format!(r#"{{"baseVertex":{}"#, split.vertex);
        out.key("vertexAttributes").record(vertices, vertex)?;
        out.0 += &format!(r#","left":{},"leftOrientation":false"#, split.left);
        out.key("leftAttributes").record(faces, left)?;
        out.0 += &format!(r#","right":{},"rightOrientation":true"#, split.right);
        out.key("rightAttributes").record(faces, right)?;
        out.text("}")
    })?;
    out.0 += "}\n";
    Ok(out.0.into_bytes())
}

/// Each attribute, and where it starts in a record.
fn fields(table: &Table) -> impl Iterator<Item = (&Attribute, usize)> {
    table
        .attributes()
        .iter()
        .scan(0, |end, attribute| Some((attribute, std::mem::replace(end, *end + attribute.bytes()))))
}

struct Writer(String);

type Written = Result<(), Error>;

impl Writer {
    fn text(&mut self, text: &str) -> Written {
        self.0 += text;
        Ok(())
    }

    /// Starts a member that is not its object's first.
    fn key(&mut self, key: &str) -> &mut Self {
        self.0.extend([",\"", key, "\":"]);
        self
    }

    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, write: impl Fn(&mut Self, T) -> Written) -> Written {
        self.0 += "[";
        for (number, item) in items.into_iter().enumerate() {
            self.0 += if number > 0 { "," } else { "" };
            write(self, item)?;
        }
        self.text("]")
    }

    fn record(&mut self, table: &Table, record: &[u8]) -> Written {
        self.list(fields(table), |out, (attribute, start)| out.value(attribute, &record[start..]))
    }

    /// A float32 is written as the double that equals it, so that a reader of either precision gets it exactly.
    fn value(&mut self, attribute: &Attribute, bytes: &[u8]) -> Written {
        let Attribute { name, components, value_type } = attribute;
        let component = |out: &mut Self, bytes: &[u8]| match (value_type, value_type.read(bytes)) {
            (_, number) if !number.is_finite() => Err(Error::Request(format!(
                "{name:?} has the value {number}, which JSON cannot hold; write .3pb instead"
            ))),
            (ValueType::F32 | ValueType::F64, number) => out.text(&Value::from(number).to_string()),
            (_, number) => out.text(&(number as i64).to_string()),
        };
        if *components == 1 {
            return component(self, bytes);
        }
        self.list(bytes.chunks(value_type.size()).take(*components), component)
    }
}
