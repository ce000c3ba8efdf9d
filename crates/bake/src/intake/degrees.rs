//! Longitude and latitude, which no single step can quantise together with heights in metres.

use glam::{DMat3, DVec3};
use patchtree::Bounds;

/// Geographic systems in wide use, by EPSG code. Others are told from their WKT, or from the model's shape.
const GEOGRAPHIC_CODES: [u32; 20] = [
    4148, 4152, 4167, 4171, 4230, 4258, 4267, 4269, 4277, 4283, 4326, 4490, 4612, 4617, 4674, 4937, 4979, 6318, 6668,
    7844,
];

/// Whether a reference system's axes are degrees, where its text tells.
pub(crate) fn is_geographic(crs: &str) -> Option<bool> {
    let text: String = crs.chars().filter(|letter| !letter.is_whitespace()).collect::<String>().to_ascii_uppercase();
    let has = |words: &[&str]| words.iter().any(|word| text.contains(word));
    // A projected system quotes the geographic one that it is based on, so it is looked for first.
    if has(&["PROJCS[", "PROJCRS[", "PROJECTEDCRS[", "GEOCCS[", "LOCAL_CS[", "ENGCRS[", "CS[CARTESIAN"]) {
        return Some(false);
    }
    if has(&["GEOGCS[", "GEOGCRS[", "GEOGRAPHICCRS[", "CS[ELLIPSOIDAL", "PROJ=LONGLAT", "PROJ=LATLONG", "CRS84"]) {
        return Some(true);
    }
    let code = text.split_once("EPSG:").and_then(|(_, code)| code.trim_start_matches(':').split('+').next());
    let listed = code.and_then(|code| code.parse().ok()).is_some_and(|code| GEOGRAPHIC_CODES.contains(&code));
    if listed || text == "WGS84" { Some(true) } else { has(&["PROJ="]).then_some(false) }
}

/// Whether a box is a needle at a place on the globe. A kilometre of ground with a metre of relief is over a hundred
/// times as high as it is wide; a real rod is seldom so thin, and seldom lies so many of its widths from the Z axis.
pub(crate) fn looks_like_degrees(Bounds { min, max }: Bounds) -> bool {
    let width = (max[0] - min[0]).max(max[1] - min[1]);
    let on_globe = min[0] >= -180.0 && max[0] <= 360.0 && min[1] >= -90.0 && max[1] <= 90.0;
    let distance = min[0].abs().max(min[1].abs());
    on_globe && width > 0.0 && width < 5.0 && max[2] - min[2] > 100.0 * width && distance > (4.0 * width).max(0.5)
}

/// East, north and up in metres, from a point on the WGS 84 ellipsoid.
#[derive(Clone, Copy, Debug)]
pub(super) struct LocalFrame {
    degrees: [f64; 2],
    origin: DVec3,
    to_local: DMat3,
}

impl LocalFrame {
    /// A frame at the nearest hundredth of a degree.
    pub fn near([longitude, latitude, _]: [f64; 3]) -> Self {
        let degrees = [longitude, latitude].map(|angle| (angle * 100.0).round() / 100.0);
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = degrees.map(|angle| angle.to_radians().sin_cos());
        let east = DVec3::new(-sin_lon, cos_lon, 0.0);
        let up = DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        let to_local = DMat3::from_cols(east, up.cross(east), up).transpose();
        Self { degrees, origin: geocentric([degrees[0], degrees[1], 0.0]), to_local }
    }

    pub fn convert(&self, point: [f64; 3]) -> [f64; 3] {
        (self.to_local * (geocentric(point) - self.origin)).to_array()
    }

    /// The frame in PROJ's notation.
    pub fn crs(&self) -> String {
        format!("+proj=topocentric +ellps=WGS84 +lon_0={} +lat_0={} +h_0=0", self.degrees[0], self.degrees[1])
    }
}

fn geocentric([longitude, latitude, height]: [f64; 3]) -> DVec3 {
    const RADIUS: f64 = 6_378_137.0;
    const FLATTENING: f64 = 1.0 / 298.257_223_563;
    const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);
    let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = [longitude, latitude].map(|angle| angle.to_radians().sin_cos());
    let normal = RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
    let from_axis = (normal + height) * cos_lat;
    DVec3::new(from_axis * cos_lon, from_axis * sin_lon, (normal * (1.0 - ECCENTRICITY_SQUARED) + height) * sin_lat)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_has_its_known_length() {
        // At 45 degrees north, a degree of longitude is 78,847 m and one of latitude 111,132 m.
        let frame = LocalFrame::near([10.001, 45.002, 0.0]);
        let [east, north, up] = frame.convert([10.001, 45.001, 30.0]);
        assert!((east - 78.847).abs() < 0.01 && (north - 111.132).abs() < 0.01 && (up - 30.0).abs() < 0.01);
    }

    #[test]
    fn systems_are_told_by_their_text() {
        assert_eq!(is_geographic("epsg:4326+5773"), Some(true));
        assert_eq!(is_geographic(r#"GEOGCS["GCS_WGS_1984",UNIT["Degree",0.0174532925199433]]"#), Some(true));
        assert_eq!(is_geographic(r#"PROJCS["UTM 32N", GEOGCS["WGS 84"]]"#), Some(false));
        assert_eq!(is_geographic("EPSG:32632"), None);
    }
}
