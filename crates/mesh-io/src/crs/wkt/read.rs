//! From any kind of WKT to a system's parts.
//!
//! The WKT in survey files is often incomplete, or has a method that no library converts. Its units and its kind still
//! matter, so this takes what is there and insists on little.

use std::collections::BTreeMap;

use super::tree::Node;
use crate::crs::Unit;
use crate::crs::projection::{MERCATOR_1SP, Parameter, Projection, WEB_MERCATOR};
use crate::crs::system::{Axis, Datum, Ellipsoid, Geodetic, Horizontal, Kind, System, UNKNOWN, Vertical};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEODETIC: &[&str] = &["GEOGCS", "GEOCCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS"];
const LOCAL: &[&str] = &["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS", "DERIVEDPROJCRS", "FITTED_CS"];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const LENGTH_UNIT: &[&str] = &["UNIT", "LENGTHUNIT"];
const ANGLE_UNIT: &[&str] = &["UNIT", "ANGLEUNIT"];

/// In degrees east of Greenwich.
const PARIS: f64 = 2.337_229_17;

/// None unless the text is WKT with a horizontal part.
pub fn read(text: &str) -> Option<System> {
    let root = Node::parse(text)?;
    // A bound system lists its source first, so that is what is found.
    let horizontal = root.descendant(&[PROJECTED, GEODETIC, LOCAL].concat())?;
    Some(System {
        horizontal: read_horizontal(horizontal),
        vertical: root.descendant(VERTICAL).map(vertical),
        compound_code: root.descendant(&["COMPD_CS", "COMPOUNDCRS"]).and_then(Node::code),
    })
}

pub fn read_vertical(text: &str) -> Option<Vertical> {
    Node::parse(text)?.child(VERTICAL).map(vertical)
}

fn read_horizontal(node: &Node) -> Horizontal {
    let is_cartesian = node.child(&["CS"]).is_some_and(|axes| axes.text(0).eq_ignore_ascii_case("Cartesian"));
    let is_geographic = node.is(GEODETIC) && !node.is(&["GEOCCS"]) && !is_cartesian;
    // A geographic system's `UNIT` is an angle, and only its third axis is a length.
    let unit = length_unit(node, if is_geographic { &["LENGTHUNIT", "LINUNIT"] } else { LENGTH_UNIT });
    let base = if node.is(GEODETIC) { Some(node) } else { node.child(&["GEOGCS", "BASEGEOGCRS", "BASEGEODCRS"]) };
    let geodetic = base.map(|base| geodetic(base, is_geographic || !node.is(GEODETIC)));
    let kind = if is_geographic {
        Kind::Geographic
    } else if node.is(GEODETIC) {
        Kind::Geocentric
    } else if node.is(PROJECTED) {
        Kind::Projected(projection(node, unit, geodetic.as_ref().map_or(1.0, |base| base.degrees_per_unit)))
    } else {
        Kind::Local
    };
    Horizontal { name: name(node), code: node.code(), kind, geodetic, unit, axes: node.all("AXIS").map(axis).collect() }
}

fn name(node: &Node) -> String {
    let name = node.text(0).trim();
    if name.is_empty() { UNKNOWN } else { name }.into()
}

fn axis(node: &Node) -> Axis {
    // WKT 2 puts a letter after the name: "Easting (E)".
    let name = node.text(0).split(" (").next().unwrap_or_default();
    Axis { name: name.into(), direction: node.text(1).to_ascii_uppercase() }
}

/// WKT 2 gives a unit once for all axes, or for each.
fn unit_node<'a>(node: &'a Node, keywords: &[&str]) -> Option<&'a Node> {
    node.child(keywords).or_else(|| node.all("AXIS").find_map(|axis| axis.child(keywords)))
}

fn length_unit(node: &Node, keywords: &[&str]) -> Unit {
    let Some(unit) = unit_node(node, keywords) else { return Unit::METRE };
    // Some writers give every unit a length of 1, and then only the name tells.
    let by_length = unit.number(1).and_then(Unit::from_metres).filter(|&unit| unit != Unit::METRE);
    by_length.or_else(|| unit.text(0).parse().ok()).unwrap_or(Unit::METRE)
}

fn degrees_per_unit(node: &Node) -> Option<f64> {
    let degrees = unit_node(node, ANGLE_UNIT)?.number(1)?.to_degrees();
    // The size is given in radians, to however many digits.
    let exact = [1.0, 0.9].into_iter().find(|exact| (degrees / exact - 1.0_f64).abs() < 1e-4);
    Some(exact.unwrap_or(degrees)).filter(|&degrees| degrees > 0.0)
}

fn geodetic(node: &Node, has_angles: bool) -> Geodetic {
    let datum_node = node.child(&["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"]);
    let ellipsoid = datum_node.and_then(|datum| ellipsoid(datum.child(&["SPHEROID", "ELLIPSOID"])?));
    let mut geodetic = Geodetic::on(ellipsoid.unwrap_or_else(Ellipsoid::wgs84));
    geodetic.name = name(node);
    geodetic.code = node.code();
    geodetic.datum = datum(datum_node);
    geodetic.datum.name = geodetic.datum.name.trim_end_matches(" ensemble").into();
    geodetic.degrees_per_unit = degrees_per_unit(node).filter(|_| has_angles).unwrap_or(1.0);
    if let Some(meridian) = node.child(&["PRIMEM", "PRIMEMERIDIAN"]) {
        geodetic.meridian_name = name(meridian);
        // GDAL and ESRI give it in degrees, whatever the system's unit.
        geodetic.meridian = meridian.number(1).unwrap_or(0.0) * degrees_per_unit(meridian).unwrap_or(1.0);
        // The registry gives it in radians, to too few digits for other programs to recognise.
        if (geodetic.meridian - PARIS).abs() < 1e-7 {
            geodetic.meridian = PARIS;
        }
    }
    if let Some(shift) = node.descendant(&["TOWGS84"]) {
        geodetic.shift = (0..7).map_while(|at| shift.number(at)).collect();
    }
    geodetic
}

fn datum(node: Option<&Node>) -> Datum {
    let Some(node) = node else { return Datum::unknown() };
    Datum { name: name(node), code: node.code() }
}

fn ellipsoid(node: &Node) -> Option<Ellipsoid> {
    let shape = Ellipsoid::unnamed(node.number(1)? * length_unit(node, LENGTH_UNIT).metres(), node.number(2)?)?;
    Some(Ellipsoid { name: name(node), code: node.code(), ..shape })
}

/// A parameter of WKT 2 has its own unit. One of WKT 1 has the system's.
fn projection(system: &Node, unit: Unit, degrees_per_angle: f64) -> Projection {
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let mut values = BTreeMap::new();
    let mut other_values = BTreeMap::new();
    for node in conversion.all("PARAMETER") {
        let Some(value) = node.number(1) else { continue };
        let Some(parameter) = Parameter::named(node.text(0)) else {
            other_values.insert(crate::crs::plain(node.text(0)), value);
            continue;
        };
        let factor = match parameter {
            Parameter::Scale => 1.0,
            _ if !parameter.is_length() => degrees_per_unit(node).unwrap_or(degrees_per_angle),
            _ if node.child(LENGTH_UNIT).is_some() => length_unit(node, LENGTH_UNIT).metres(),
            _ => unit.metres(),
        };
        values.insert(parameter, value * factor);
    }
    let method = conversion.child(&["PROJECTION", "METHOD"]).map_or(UNKNOWN, |method| method.text(0));
    // GDAL writes the web's Mercator as the plain one, and puts its sphere in an extension.
    let is_on_sphere = system.all("EXTENSION").any(|extension| extension.text(1).contains("+b=6378137"));
    let method = if method == MERCATOR_1SP && is_on_sphere { WEB_MERCATOR } else { method };
    let mut projection = Projection::new(method, values);
    projection.other_values = other_values;
    projection
}

fn vertical(node: &Node) -> Vertical {
    let is_down = |axis: &Node| axis.text(1).eq_ignore_ascii_case("down");
    let is_reversed = |parameter: &Node| parameter.text(0) == "Direction" && parameter.number(1) == Some(-1.0);
    Vertical {
        name: name(node),
        code: node.code(),
        datum: datum(node.descendant(&["VERT_DATUM", "VDATUM", "VERTICALDATUM", "VRF", "ENSEMBLE", "DATUM"])),
        unit: length_unit(node, LENGTH_UNIT),
        is_depth: node.all("AXIS").any(is_down) || node.all("PARAMETER").any(is_reversed),
    }
}
