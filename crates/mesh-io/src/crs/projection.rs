//! Map projections, as WKT 1, WKT 2, ESRI and GeoTIFF name them.

use std::collections::BTreeMap;

use self::Parameter::*;
use super::plain;

/// What a parameter does, whatever its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Parameter {
    Latitude,
    Longitude,
    FirstParallel,
    SecondParallel,
    Azimuth,
    GridAngle,
    Scale,
    Easting,
    Northing,
}

impl Parameter {
    pub const ALL: [Self; 9] =
        [Latitude, Longitude, FirstParallel, SecondParallel, Azimuth, GridAngle, Scale, Easting, Northing];

    pub fn named(name: &str) -> Option<Self> {
        let name = plain(name);
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        Some(match () {
            () if name.starts_with("scalefactor") => Scale,
            () if has(&["easting"]) => Easting,
            () if has(&["northing"]) => Northing,
            () if has(&["parallel2", "2ndstandardparallel"]) => SecondParallel,
            () if has(&["parallel"]) => FirstParallel,
            () if has(&["azimuth", "colatitude"]) => Azimuth,
            () if has(&["rectified", "planerotation"]) => GridAngle,
            () if has(&["latitude"]) => Latitude,
            () if has(&["longitude", "meridian"]) => Longitude,
            () => return None,
        })
    }

    pub fn is_length(self) -> bool {
        matches!(self, Easting | Northing)
    }

    /// The GeoTIFF keys that may hold it. Writers choose freely among them.
    pub fn keys(self) -> &'static [u16] {
        match self {
            Latitude => &[3081, 3085, 3089],
            Longitude => &[3080, 3084, 3088, 3095],
            FirstParallel => &[3078],
            SecondParallel => &[3079],
            Azimuth => &[3094],
            GridAngle => &[3096],
            Scale => &[3092, 3093],
            Easting => &[3082, 3086, 3090],
            Northing => &[3083, 3087, 3091],
        }
    }

    /// The difference that rounding in a file explains: about a millimetre on the ground.
    fn tolerance(self) -> f64 {
        match self {
            Easting | Northing => 1e-3,
            Scale => 1e-9,
            _ => 1e-8,
        }
    }
}

/// A parameter of a method, with its name in WKT 1 and its GeoTIFF key.
pub(super) type Slot = (Parameter, &'static str, u16);

const LATITUDE: Slot = (Latitude, "latitude_of_origin", 3081);
const LONGITUDE: Slot = (Longitude, "central_meridian", 3080);
const CENTRE_LATITUDE: Slot = (Latitude, "latitude_of_center", 3089);
const CENTRE_LONGITUDE: Slot = (Longitude, "longitude_of_center", 3088);
const PARALLEL_1: Slot = (FirstParallel, "standard_parallel_1", 3078);
const PARALLEL_2: Slot = (SecondParallel, "standard_parallel_2", 3079);
const AZIMUTH: Slot = (Azimuth, "azimuth", 3094);
const SCALE: Slot = (Scale, "scale_factor", 3092);
const CENTRE_SCALE: Slot = (Scale, "scale_factor", 3093);
const EASTING: Slot = (Easting, "false_easting", 3082);
const NORTHING: Slot = (Northing, "false_northing", 3083);

const ORIGIN: &[Slot] = &[LATITUDE, LONGITUDE, EASTING, NORTHING];
const SCALED_ORIGIN: &[Slot] = &[LATITUDE, LONGITUDE, SCALE, EASTING, NORTHING];
const CENTRE: &[Slot] = &[CENTRE_LATITUDE, CENTRE_LONGITUDE, EASTING, NORTHING];
const CONE: &[Slot] = &[
    (Latitude, "latitude_of_center", 3081),
    (Longitude, "longitude_of_center", 3080),
    PARALLEL_1,
    PARALLEL_2,
    EASTING,
    NORTHING,
];
const FALSE_ORIGIN_CONE: &[Slot] = &[
    (Latitude, "latitude_of_origin", 3085),
    (Longitude, "central_meridian", 3084),
    PARALLEL_1,
    PARALLEL_2,
    (Easting, "false_easting", 3086),
    (Northing, "false_northing", 3087),
];
const OBLIQUE: &[Slot] = &[
    CENTRE_LATITUDE,
    CENTRE_LONGITUDE,
    AZIMUTH,
    (GridAngle, "rectified_grid_angle", 3096),
    CENTRE_SCALE,
    EASTING,
    NORTHING,
];
const POLAR: &[Slot] = &[LATITUDE, (Longitude, "central_meridian", 3095), SCALE, EASTING, NORTHING];
const KROVAK_CONE: &[Slot] = &[
    CENTRE_LATITUDE,
    CENTRE_LONGITUDE,
    AZIMUTH,
    (FirstParallel, "pseudo_standard_parallel_1", 3078),
    SCALE,
    EASTING,
    NORTHING,
];

const LAMBERT_1SP: &str = "Lambert_Conformal_Conic_1SP";
const LAMBERT_2SP: &str = "Lambert_Conformal_Conic_2SP";
pub(super) const MERCATOR_1SP: &str = "Mercator_1SP";
const MERCATOR_2SP: &str = "Mercator_2SP";
const STEREOGRAPHIC: &str = "Stereographic";
const POLAR_STEREOGRAPHIC: &str = "Polar_Stereographic";
const KROVAK: &str = "Krovak";
pub(super) const WEB_MERCATOR: &str = "Popular_Visualisation_Pseudo_Mercator";

pub(super) struct Method {
    /// As GDAL spells it in WKT 1.
    pub name: &'static str,
    /// Its number in GeoTIFF, if it has one.
    pub number: Option<u16>,
    pub slots: &'static [Slot],
    /// EPSG's and ESRI's names, with bars between them.
    other_names: &'static str,
}

const fn method(name: &'static str, number: u16, slots: &'static [Slot], other_names: &'static str) -> Method {
    Method { name, number: if number == 0 { None } else { Some(number) }, slots, other_names }
}

#[rustfmt::skip]
pub(super) const METHODS: &[Method] = &[
    method("Transverse_Mercator", 1, SCALED_ORIGIN, "Gauss_Kruger"),
    method("Transverse_Mercator_South_Orientated", 27, SCALED_ORIGIN, ""),
    method(LAMBERT_1SP, 9, SCALED_ORIGIN, "Lambert Conic Conformal (1SP)"),
    method(LAMBERT_2SP, 8, FALSE_ORIGIN_CONE, "Lambert Conic Conformal (2SP)|Lambert_Conformal_Conic"),
    method("Albers_Conic_Equal_Area", 11, CONE, "Albers Equal Area|Albers"),
    method("Equidistant_Conic", 13, CONE, ""),
    method(MERCATOR_1SP, 7, &[LONGITUDE, SCALE, EASTING, NORTHING], "Mercator (variant A)|Mercator"),
    method(MERCATOR_2SP, 7, &[PARALLEL_1, LONGITUDE, EASTING, NORTHING], "Mercator (variant B)"),
    method(WEB_MERCATOR, 0, &[LONGITUDE, SCALE, EASTING, NORTHING], "Mercator_Auxiliary_Sphere"),
    method("Hotine_Oblique_Mercator", 3, OBLIQUE,
        "Hotine Oblique Mercator (variant A)|Hotine_Oblique_Mercator_Azimuth_Natural_Origin|\
         Rectified_Skew_Orthomorphic_Natural_Origin"),
    method("Hotine_Oblique_Mercator_Azimuth_Center", 9815, OBLIQUE,
        "Hotine Oblique Mercator (variant B)|Rectified_Skew_Orthomorphic_Center"),
    method("Laborde_Oblique_Mercator", 4,
        &[CENTRE_LATITUDE, CENTRE_LONGITUDE, AZIMUTH, CENTRE_SCALE, EASTING, NORTHING], ""),
    method(STEREOGRAPHIC, 14, SCALED_ORIGIN, ""),
    method("Oblique_Stereographic", 16, SCALED_ORIGIN, "Double_Stereographic"),
    method(POLAR_STEREOGRAPHIC, 15, POLAR,
        "Polar Stereographic (variant A)|Polar Stereographic (variant B)|\
         Stereographic_North_Pole|Stereographic_South_Pole"),
    method("Lambert_Azimuthal_Equal_Area", 10, CENTRE, ""),
    method("Azimuthal_Equidistant", 12, CENTRE, ""),
    method("Cassini_Soldner", 18, ORIGIN, "Cassini"),
    method("Polyconic", 22, ORIGIN, "American Polyconic"),
    method("New_Zealand_Map_Grid", 26, ORIGIN, ""),
    method("Orthographic", 21, ORIGIN, ""),
    method("Equirectangular", 17, &[PARALLEL_1, (Longitude, "central_meridian", 3088), EASTING, NORTHING],
        "Equidistant Cylindrical"),
    method(KROVAK, 0, KROVAK_CONE, "Krovak (North Orientated)"),
];

#[derive(Clone, Debug)]
pub(super) struct Projection {
    /// One of [`METHODS`] by its WKT 1 name, or a rarer one as its file spells it.
    pub name: String,
    /// In degrees and metres.
    values: BTreeMap<Parameter, f64>,
    /// The parameters that only rare methods have, by their plain names.
    pub other_values: BTreeMap<String, f64>,
}

impl Projection {
    /// Brings the dialects' ways of stating one projection to the same form.
    pub fn new(name: &str, mut values: BTreeMap<Parameter, f64>) -> Self {
        let wanted = plain(name);
        let is_named = |method: &&Method| {
            method.other_names.split_terminator('|').chain([method.name]).any(|each| plain(each) == wanted)
        };
        let mut name = METHODS.iter().find(is_named).map_or(name, |method| method.name);
        let latitude = values.get(&Latitude).copied().unwrap_or(0.0);
        let parallel = values.get(&FirstParallel).copied();
        match name {
            // ESRI has one name for both forms. The cone of the first touches the globe at its origin.
            LAMBERT_1SP | LAMBERT_2SP => {
                let first = parallel.unwrap_or(latitude);
                let second = values.get(&SecondParallel).copied().unwrap_or(first);
                if first == latitude && second == latitude {
                    name = LAMBERT_1SP;
                    values.retain(|parameter, _| !matches!(parameter, FirstParallel | SecondParallel));
                } else {
                    name = LAMBERT_2SP;
                    values.insert(SecondParallel, second);
                }
            }
            MERCATOR_1SP | MERCATOR_2SP => {
                name = if parallel.unwrap_or(0.0) == 0.0 { MERCATOR_1SP } else { MERCATOR_2SP };
            }
            STEREOGRAPHIC if latitude.abs() == 90.0 => name = POLAR_STEREOGRAPHIC,
            // WKT 1 calls the parallel of true scale the origin.
            POLAR_STEREOGRAPHIC => {
                values.remove(&FirstParallel);
                values.insert(Latitude, parallel.unwrap_or(latitude));
            }
            // ESRI turns the plane where the others name the axes.
            KROVAK => drop(values.remove(&GridAngle)),
            _ => {}
        }
        Self { name: name.into(), values, other_values: BTreeMap::new() }
    }

    pub fn method(&self) -> Option<&'static Method> {
        METHODS.iter().find(|method| method.name == self.name)
    }

    /// A parameter's value, or the one that is meant when a file leaves it out.
    pub fn value(&self, parameter: Parameter) -> f64 {
        self.values.get(&parameter).copied().unwrap_or_else(|| match parameter {
            Scale => 1.0,
            GridAngle => self.value(Azimuth),
            _ => 0.0,
        })
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        // A cone's two parallels come in either order.
        let sorted = |projection: &Self, parameter| {
            let [first, second] = [FirstParallel, SecondParallel].map(|parallel| projection.value(parallel));
            match parameter {
                FirstParallel => first.min(second),
                SecondParallel => first.max(second),
                _ => projection.value(parameter),
            }
        };
        let agrees = |parameter: Parameter| {
            let difference = (sorted(self, parameter) - sorted(other, parameter)).abs();
            let is_whole_turn = !parameter.is_length() && (difference - 360.0).abs() <= parameter.tolerance();
            difference <= parameter.tolerance() || is_whole_turn
        };
        plain(&self.name) == plain(&other.name)
            && Parameter::ALL.into_iter().all(agrees)
            && (self.method().is_some() || self.other_values == other.other_values)
    }
}
