//! From a system to keys.

use super::*;
use crate::crs::projection::Projection;
use crate::crs::system::{Geodetic, Horizontal, Kind, UNKNOWN, Vertical};
use crate::crs::{Crs, Unit, epsg_codes, registry};

/// Longer names are cut.
const LONGEST_CITATION: usize = 256;

impl GeoKeys {
    /// None unless the keys read back as the same system.
    pub fn of(crs: &Crs) -> Option<Self> {
        let mut keys = Self::default();
        keys.add_horizontal(crs.horizontal())?;
        if let Some(vertical) = &crs.system.vertical {
            keys.add_vertical(vertical)?;
        }
        Crs::parse(&keys.to_text()?)?.is_same_as(crs).then_some(keys)
    }

    /// The keys for codes that our registry lacks. Nearly all new systems are projected.
    pub fn of_unknown_codes(text: &str) -> Option<Self> {
        let (horizontal, vertical) = epsg_codes(text)?;
        let mut keys = Self::default();
        keys.set(MODEL_TYPE, PROJECTED);
        keys.set(PROJECTED_SYSTEM, short(Some(horizontal))?);
        if vertical.is_some() {
            keys.set(VERTICAL_SYSTEM, short(vertical)?);
        }
        Some(keys)
    }

    fn add_horizontal(&mut self, system: &Horizontal) -> Option<()> {
        match &system.kind {
            Kind::Geographic => {
                self.set(MODEL_TYPE, GEOGRAPHIC);
                self.add_geodetic(system.geodetic.as_ref()?);
            }
            Kind::Geocentric => {
                self.set(MODEL_TYPE, GEOCENTRIC);
                self.add_geodetic(system.geodetic.as_ref()?);
                self.set(GEOCENTRIC_UNIT, system.unit.registered()?.0);
            }
            Kind::Projected(projection) => {
                self.set(MODEL_TYPE, PROJECTED);
                self.add_length_unit(system.unit);
                match short(code_but_for_unit(system)) {
                    Some(code) => self.set(PROJECTED_SYSTEM, code),
                    None => self.spell_out(system, projection)?,
                }
            }
            Kind::Local => {
                self.set(MODEL_TYPE, PROJECTED);
                self.add_length_unit(system.unit);
            }
        }
        Some(())
    }

    fn spell_out(&mut self, system: &Horizontal, projection: &Projection) -> Option<()> {
        let method = projection.method()?;
        self.set(PROJECTED_SYSTEM, USER_DEFINED);
        self.set(CONVERSION, USER_DEFINED);
        self.set(METHOD, method.number?);
        self.add_geodetic(system.geodetic.as_ref()?);
        for &(parameter, _, key) in method.slots {
            let unit = if parameter.is_length() { system.unit.metres() } else { 1.0 };
            self.set_double(key, projection.value(parameter) / unit);
        }
        if system.name != UNKNOWN {
            let name = &system.name[..system.name.floor_char_boundary(LONGEST_CITATION)];
            self.0.insert(CITATION, Value::Text(name.into()));
        }
        Some(())
    }

    fn add_geodetic(&mut self, system: &Geodetic) {
        if let Some(code) = short(system.code) {
            return self.set(GEODETIC_SYSTEM, code);
        }
        self.set(GEODETIC_SYSTEM, USER_DEFINED);
        self.set(ANGLE_UNIT, if system.degrees_per_unit == 0.9 { GRAD } else { DEGREE });
        let named = || (!system.datum.is_unknown()).then(|| registry::datum_named(&system.datum.name))?;
        self.set(DATUM, short(system.datum.code.or_else(named)).unwrap_or(USER_DEFINED));
        self.set(ELLIPSOID, short(system.ellipsoid.code).unwrap_or(USER_DEFINED));
        self.set_double(SEMI_MAJOR_AXIS, system.ellipsoid.radius);
        self.set_double(INVERSE_FLATTENING, system.ellipsoid.inverse_flattening);
        self.set_double(MERIDIAN_LONGITUDE, system.meridian / system.degrees_per_unit);
        if !system.shift.is_empty() {
            self.0.insert(SHIFT_TO_WGS84, Value::Doubles(system.shift.clone()));
        }
    }

    fn add_length_unit(&mut self, unit: Unit) {
        match unit.registered() {
            Some((code, _)) => self.set(LENGTH_UNIT, code),
            None => {
                self.set(LENGTH_UNIT, USER_DEFINED);
                self.set_double(LENGTH_UNIT_SIZE, unit.metres());
            }
        }
    }

    fn add_vertical(&mut self, system: &Vertical) -> Option<()> {
        self.set(VERTICAL_UNIT, system.unit.registered()?.0);
        let named = || (system.name != UNKNOWN).then(|| registry::vertical_named(&system.name))?;
        if let Some(code) = short(system.code.or_else(named)) {
            self.set(VERTICAL_SYSTEM, code);
        } else if let Some(datum) = short(system.datum.code) {
            self.set(VERTICAL_SYSTEM, USER_DEFINED);
            self.set(VERTICAL_DATUM, datum);
        }
        Some(())
    }

    fn set(&mut self, key: u16, short: u16) {
        self.0.insert(key, Value::Short(short));
    }

    fn set_double(&mut self, key: u16, double: f64) {
        self.0.insert(key, Value::Doubles(vec![double]));
    }
}

fn short(code: Option<u32>) -> Option<u16> {
    code?.try_into().ok().filter(|&code| code < USER_DEFINED)
}

/// The registered system that differs at most in its unit. Many programs read a code, and no spelled-out projection.
fn code_but_for_unit(system: &Horizontal) -> Option<u32> {
    let code =
        system.code.or_else(|| system.name.contains(" / ").then(|| registry::projected_named(&system.name))?)?;
    let registered = Horizontal { unit: system.unit, ..registry::horizontal(code)? };
    registered.includes(system).then_some(code)
}
