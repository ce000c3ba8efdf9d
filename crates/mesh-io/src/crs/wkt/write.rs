//! WKT 1 in GDAL's spelling, which LAS asks for and the most programs read.

use crate::crs::Unit;
use crate::crs::projection::{MERCATOR_1SP, Parameter, Projection, WEB_MERCATOR};
use crate::crs::system::{Datum, Geodetic, Horizontal, Kind, System, Vertical};

/// What tells GDAL that a Mercator projection is the web's.
const WEB_SPHERE: &str = r#",EXTENSION["PROJ4","+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +units=m +nadgrids=@null +wktext +no_defs"]"#;

/// None for what WKT 1 cannot express: a rare projection, or heights above the ellipsoid.
pub fn write(system: &System) -> Option<String> {
    let horizontal = horizontal(&system.horizontal)?;
    let Some(heights) = &system.vertical else { return Some(horizontal) };
    let code = authority(system.compound_code);
    Some(format!("COMPD_CS[{},{horizontal},{}{code}]", quoted(&system.name()), vertical(heights)))
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// A code as WKT 2 gives it, with a comma before it, or nothing.
pub fn identifier(code: Option<u32>) -> String {
    code.map(|code| format!(r#",ID["EPSG",{code}]"#)).unwrap_or_default()
}

fn authority(code: Option<u32>) -> String {
    code.map(|code| format!(r#",AUTHORITY["EPSG","{code}"]"#)).unwrap_or_default()
}

/// To 15 digits, which drops the noise of a change of unit.
fn number(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap_or(value)
}

fn horizontal(system: &Horizontal) -> Option<String> {
    let name = quoted(&system.name);
    let unit = length_unit(system.unit);
    let code = authority(system.code);
    let axes: String = system.axes.iter().map(|it| format!(",AXIS[{},{}]", quoted(&it.name), it.direction)).collect();
    match &system.kind {
        Kind::Local => Some(format!("LOCAL_CS[{name},{unit}{code}]")),
        Kind::Geocentric => {
            let axes = r#"AXIS["Geocentric X",OTHER],AXIS["Geocentric Y",OTHER],AXIS["Geocentric Z",NORTH]"#;
            Some(format!("GEOCCS[{name},{},{unit},{axes}{code}]", datum_and_meridian(system.geodetic.as_ref()?)))
        }
        _ if system.axes.len() > 2 => None,
        Kind::Geographic => Some(geographic(system.geodetic.as_ref()?, &axes)),
        Kind::Projected(projection) => {
            let base = geographic(system.geodetic.as_ref()?, "");
            let method = method_and_parameters(projection, system)?;
            let extension = if projection.name == WEB_MERCATOR { WEB_SPHERE } else { "" };
            Some(format!("PROJCS[{name},{base},{method},{unit}{axes}{extension}{code}]"))
        }
    }
}

fn geographic(system: &Geodetic, axes: &str) -> String {
    let unit = match system.degrees_per_unit {
        1.0 => r#"UNIT["degree",0.0174532925199433,AUTHORITY["EPSG","9122"]]"#.into(),
        0.9 => r#"UNIT["grad",0.0157079632679489,AUTHORITY["EPSG","9105"]]"#.into(),
        other => format!(r#"UNIT["unknown",{}]"#, number(other.to_radians())),
    };
    format!("GEOGCS[{},{},{unit}{axes}{}]", quoted(&system.name), datum_and_meridian(system), authority(system.code))
}

fn datum_and_meridian(system: &Geodetic) -> String {
    let Geodetic { datum, ellipsoid, .. } = system;
    let shape = format!("{},{}", number(ellipsoid.radius), number(ellipsoid.inverse_flattening));
    let spheroid = format!("SPHEROID[{},{shape}{}]", quoted(&ellipsoid.name), authority(ellipsoid.code));
    let shift = match system.shift[..] {
        [] => String::new(),
        _ => format!(",TOWGS84[{}]", system.full_shift().map(|value| value.to_string()).join(",")),
    };
    let meridian = format!("PRIMEM[{},{}]", quoted(&system.meridian_name), number(system.meridian));
    format!("DATUM[{},{spheroid}{shift}{}],{meridian}", quoted(&datum_name(datum)), authority(datum.code))
}

/// GDAL joins the words of a datum's name with underscores, and has its own name for WGS 84.
fn datum_name(datum: &Datum) -> String {
    if datum.code == Some(6326) {
        return "WGS_1984".into();
    }
    let words = datum.name.split(|letter: char| !letter.is_alphanumeric() && letter != '+');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

fn method_and_parameters(projection: &Projection, system: &Horizontal) -> Option<String> {
    let method = projection.method()?;
    let name = if method.name == WEB_MERCATOR { MERCATOR_1SP } else { method.name };
    let mut text = format!("PROJECTION[{}]", quoted(name));
    for &(parameter, name, _) in method.slots {
        let unit = match parameter {
            Parameter::Scale => 1.0,
            _ if parameter.is_length() => system.unit.metres(),
            _ => system.degrees_per_unit(),
        };
        let value = projection.value(parameter) / unit;
        // The registry's conversion from minutes and seconds leaves noise, as in 10.5000000000003.
        let on_whole_second = (value * 3600.0).round() / 3600.0;
        let value = if (value - on_whole_second).abs() < 1e-11 { on_whole_second } else { value };
        text += &format!(",PARAMETER[{},{}]", quoted(name), number(value));
    }
    Some(text)
}

fn length_unit(unit: Unit) -> String {
    let (name, code) = unit.registered().map_or(("unknown", None), |(code, name)| (name, Some(code.into())));
    format!("UNIT[{},{}{}]", quoted(name), number(unit.metres()), authority(code))
}

fn vertical(system: &Vertical) -> String {
    // The type 2005 stands for heights above a geoid.
    let datum = format!("VERT_DATUM[{},2005{}]", quoted(&system.datum.name), authority(system.datum.code));
    let axis = if system.is_depth { r#"AXIS["Depth",DOWN]"# } else { r#"AXIS["Gravity-related height",UP]"# };
    format!("VERT_CS[{},{datum},{},{axis}{}]", quoted(&system.name), length_unit(system.unit), authority(system.code))
}
