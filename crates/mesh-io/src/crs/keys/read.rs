//! From keys to a system. Each part is a code, or is spelled out by further keys; a unit key overrides a code's unit.

use super::*;
use crate::crs::projection::{METHODS, Parameter, Projection};
use crate::crs::system::{Datum, Ellipsoid, Geodetic, Horizontal, Kind, System, UNKNOWN, Vertical};
use crate::crs::{Crs, Unit, registry, wkt};

impl GeoKeys {
    /// The system as codes where those say it all, and otherwise as WKT.
    pub fn to_text(&self) -> Option<String> {
        let Some(horizontal) = self.horizontal() else {
            // ESRI's programs put in a citation what they have no keys for.
            let cited = self.citations().find_map(|text| text.split_once("ESRI PE String = "));
            let named = cited.map(|(_, wkt)| wkt.into()).or_else(|| self.bare_codes());
            return named.or_else(|| self.text_of(self.units_alone()?));
        };
        self.text_of(horizontal)
    }

    /// Whether the keys say that they spell a projection out.
    pub fn is_user_defined(&self) -> bool {
        self.short(PROJECTED_SYSTEM) == Some(USER_DEFINED)
    }

    fn text_of(&self, horizontal: Horizontal) -> Option<String> {
        let vertical = self.vertical(&horizontal);
        let codes = match (horizontal.code, vertical.as_ref().map(|vertical| vertical.code)) {
            (Some(code), None) => Some(format!("EPSG:{code}")),
            (Some(code), Some(Some(vertical))) => Some(format!("EPSG:{code}+{vertical}")),
            _ => None,
        };
        let known = codes.filter(|codes| Crs::parse(codes).is_some());
        known
            .or_else(|| wkt::write(&System { horizontal, vertical, compound_code: None }))
            .or_else(|| self.bare_codes())
    }

    /// For a system that our registry lacks, or that WKT 1 cannot express with its units.
    fn bare_codes(&self) -> Option<String> {
        let code = self.code(PROJECTED_SYSTEM)?;
        Some(self.vertical_code().map_or(format!("EPSG:{code}"), |vertical| format!("EPSG:{code}+{vertical}")))
    }

    fn horizontal(&self) -> Option<Horizontal> {
        let has_projection = [PROJECTED_SYSTEM, METHOD].iter().any(|&key| self.short(key).is_some_and(|it| it > 0));
        match self.short(MODEL_TYPE) {
            Some(GEOCENTRIC) => self.geocentric(),
            // Some writers call a system geographic and give its projection too.
            _ if has_projection => self.registered_projected().or_else(|| self.spelled_out_projected()),
            Some(PROJECTED) => self.spelled_out_projected(),
            Some(GEOGRAPHIC) => {
                Some(unprojected(Kind::Geographic, self.geodetic().unwrap_or(Geodetic::on(Ellipsoid::wgs84()))))
            }
            _ => Some(unprojected(Kind::Geographic, self.geodetic()?)),
        }
    }

    fn geocentric(&self) -> Option<Horizontal> {
        // GeoTIFF 1.0 names the geographic system on the same datum, and WGS 84 is nearly always the one.
        let code = self.code(GEODETIC_SYSTEM).map(|code| if code == 4326 { 4978 } else { code });
        let registered = code.and_then(registry::horizontal).filter(|it| matches!(it.kind, Kind::Geocentric));
        let system = match registered {
            Some(system) => system,
            None => Horizontal { code: None, ..unprojected(Kind::Geocentric, self.geodetic()?) },
        };
        Some(in_unit(system, self.unit(GEOCENTRIC_UNIT)))
    }

    fn registered_projected(&self) -> Option<Horizontal> {
        let system = registry::horizontal(self.code(PROJECTED_SYSTEM)?)?;
        // Some writers put a geographic code under this key.
        let unit = self.length_unit().filter(|_| !matches!(system.kind, Kind::Geographic));
        Some(in_unit(system, unit))
    }

    fn spelled_out_projected(&self) -> Option<Horizontal> {
        let unit = self.length_unit().unwrap_or(Unit::METRE);
        let projection = self.projection(unit).or_else(|| registry::conversion(self.code(CONVERSION)?))?;
        let cited = self.citations().map(|text| text.split('|').next().unwrap_or_default()).find(|it| !it.is_empty());
        Some(Horizontal {
            name: cited.map_or(UNKNOWN, |name| name.trim_start_matches("PCS Name = ")).into(),
            code: None,
            kind: Kind::Projected(projection),
            geodetic: Some(self.geodetic().unwrap_or(Geodetic::on(Ellipsoid::wgs84()))),
            unit,
            axes: Vec::new(),
        })
    }

    fn units_alone(&self) -> Option<Horizontal> {
        let unit = self.length_unit()?;
        Some(Horizontal { name: UNKNOWN.into(), code: None, kind: Kind::Local, geodetic: None, unit, axes: Vec::new() })
    }

    /// Lengths are in the system's unit. Angles are in degrees, as GDAL has always written them.
    fn projection(&self, unit: Unit) -> Option<Projection> {
        let number = self.short(METHOD)?;
        let method = METHODS.iter().find(|method| method.number == Some(number))?;
        let value = |parameter: Parameter| {
            let own_key = method.slots.iter().find(|slot| slot.0 == parameter).map(|slot| &slot.2);
            // Mercator's parallel is what tells its second form from its first.
            let is_used = own_key.is_some() || (number, parameter) == (7, Parameter::FirstParallel);
            let value = own_key.into_iter().chain(parameter.keys()).find_map(|&key| self.double(key))?;
            is_used.then_some((parameter, if parameter.is_length() { value * unit.metres() } else { value }))
        };
        Some(Projection::new(method.name, Parameter::ALL.into_iter().filter_map(value).collect()))
    }

    fn geodetic(&self) -> Option<Geodetic> {
        let code = self.code(GEODETIC_SYSTEM);
        if let Some(registered) = code.and_then(registry::horizontal) {
            return registered.geodetic;
        }
        let mut geodetic = match self.code(DATUM).and_then(registry::on_datum) {
            // Without its code, so that the keys go back as they came.
            Some(on_datum) => Geodetic { code: None, ..on_datum },
            // A code that our registry lacks is carried along for programs that know it.
            None => Geodetic { code, ..Geodetic::on(self.ellipsoid().or(code.map(|_| Ellipsoid::wgs84()))?) },
        };
        if geodetic.datum.is_unknown() {
            geodetic.degrees_per_unit = if self.short(ANGLE_UNIT) == Some(GRAD) { 0.9 } else { 1.0 };
            geodetic.meridian = self.double(MERIDIAN_LONGITUDE).unwrap_or(0.0) * geodetic.degrees_per_unit;
            if geodetic.meridian != 0.0 {
                geodetic.meridian_name = UNKNOWN.into();
            }
            geodetic.shift = self.doubles(SHIFT_TO_WGS84).into();
        }
        Some(geodetic)
    }

    fn ellipsoid(&self) -> Option<Ellipsoid> {
        // The withdrawn systems 4001 to 4035 stand for no more than the ellipsoids 7001 to 7035.
        let implied = self.code(GEODETIC_SYSTEM).filter(|code| (4001..=4035).contains(code)).map(|code| code + 3000);
        if let Some(registered) = self.code(ELLIPSOID).or(implied).and_then(registry::ellipsoid) {
            return Some(registered);
        }
        let radius = self.double(SEMI_MAJOR_AXIS)?;
        let from_axes = self.double(SEMI_MINOR_AXIS).filter(|&minor| minor < radius).map(|b| radius / (radius - b));
        Ellipsoid::unnamed(radius, self.double(INVERSE_FLATTENING).or(from_axes).unwrap_or(0.0))
    }

    /// None where the keys add nothing to the horizontal system.
    fn vertical(&self, horizontal: &Horizontal) -> Option<Vertical> {
        let unit = self.unit(VERTICAL_UNIT);
        let by_datum = self.code(VERTICAL_DATUM).and_then(system_on_vertical_datum);
        let stated = self.vertical_code();
        if let Some(registered) = stated.or(by_datum).and_then(registry::vertical) {
            return Some(match unit {
                Some(unit) if unit != registered.unit => Vertical { code: None, unit, ..registered },
                _ => registered,
            });
        }
        let mut vertical = Vertical::unknown(unit.unwrap_or(horizontal.unit));
        vertical.datum = Datum { code: self.code(VERTICAL_DATUM), ..vertical.datum };
        vertical.code = stated;
        (vertical.unit != horizontal.unit || vertical.datum.code.or(stated).is_some()).then_some(vertical)
    }

    /// GeoTIFF 1.0's codes below 5100 stand for heights above an ellipsoid, which need no vertical system.
    fn vertical_code(&self) -> Option<u32> {
        let code = self.code(VERTICAL_SYSTEM).filter(|code| !(5001..5100).contains(code))?;
        Some(system_on_vertical_datum(code).unwrap_or(code))
    }

    fn length_unit(&self) -> Option<Unit> {
        self.unit(LENGTH_UNIT).or_else(|| Unit::from_metres(self.double(LENGTH_UNIT_SIZE)?))
    }

    fn unit(&self, key: u16) -> Option<Unit> {
        Unit::from_code(self.short(key)?)
    }

    fn code(&self, key: u16) -> Option<u32> {
        self.short(key).filter(|code| (1024..USER_DEFINED).contains(code)).map(u32::from)
    }

    fn short(&self, key: u16) -> Option<u16> {
        if let Value::Short(short) = self.0.get(&key)? { Some(*short) } else { None }
    }

    fn doubles(&self, key: u16) -> &[f64] {
        match self.0.get(&key) {
            Some(Value::Doubles(doubles)) if doubles.iter().all(|double| double.is_finite()) => doubles,
            _ => &[],
        }
    }

    fn double(&self, key: u16) -> Option<f64> {
        self.doubles(key).first().copied()
    }

    fn citations(&self) -> impl Iterator<Item = &str> {
        [PROJECTED_CITATION, CITATION].into_iter().filter_map(|key| match self.0.get(&key)? {
            Value::Text(text) => Some(text.as_str()),
            _ => None,
        })
    }
}

fn unprojected(kind: Kind, geodetic: Geodetic) -> Horizontal {
    Horizontal {
        name: geodetic.name.clone(),
        code: geodetic.code,
        kind,
        geodetic: Some(geodetic),
        unit: Unit::METRE,
        axes: Vec::new(),
    }
}

/// The same projection in another unit, which is no longer the system that the code names.
fn in_unit(system: Horizontal, unit: Option<Unit>) -> Horizontal {
    match unit {
        Some(unit) if unit != system.unit => Horizontal { code: None, unit, ..system },
        _ => system,
    }
}

/// GeoTIFF 1.0 listed these datums' codes as if they were systems.
fn system_on_vertical_datum(code: u32) -> Option<u32> {
    match code {
        5101..=5103 | 5105 => Some(code + 600),
        5104 => Some(5736),
        5106 => Some(5611),
        _ => None,
    }
}
