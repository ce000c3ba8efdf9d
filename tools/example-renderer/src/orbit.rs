//! A camera that turns about a point. It is all f64, so that it can stand at map coordinates.

use anyhow::{Context, Result};
use glam::dcamera::rh::{proj::directx, view};
use glam::{DMat4, DQuat, DVec2, DVec3};
use patchtree::{Description, Header, Ray};

const FIELD_OF_VIEW: f64 = 40_f64.to_radians();

/// The camera stays this many radians from straight up and down, where it would have no right-hand side.
const POLE_MARGIN: f64 = 1e-3;

pub struct Orbit {
    target: DVec3,
    /// The direction from the target to the eye.
    back: DVec3,
    distance: f64,
    up: DVec3,
    /// The model's diagonal, which bounds the zoom.
    extent: f64,
}

impl Orbit {
    /// With no `eye`, the whole model is in view.
    pub fn new(header: &Header, eye: Option<DVec3>, target: Option<DVec3>) -> Result<Self> {
        let (up, extent) = (up_of(header), header.bounds().diagonal().max(header.grid.largest_step()));
        let target = target.unwrap_or(header.bounds().centre().into());
        let front = if up.z == 0.0 { DVec3::Z } else { DVec3::NEG_Y };
        let whole = (front + 0.5 * up).normalize() * 0.5 * extent / (0.5 * FIELD_OF_VIEW).sin();
        let offset = eye.map_or(whole, |eye| eye - target);
        let back = offset.try_normalize().context("the eye and the target must be apart")?;
        let mut orbit = Self { target, back, distance: offset.length(), up, extent };
        orbit.turn(DVec2::ZERO);
        Ok(orbit)
    }

    fn eye(&self) -> DVec3 {
        self.target + self.back * self.distance
    }

    pub fn view_from_world(&self) -> DMat4 {
        view::look_to_mat4(self.eye(), -self.back, self.up)
    }

    /// Reversed, infinite depth, which needs no far plane and keeps its precision at any zoom.
    pub fn clip_from_view(&self, [width, height]: [u32; 2]) -> DMat4 {
        let aspect = f64::from(width) / f64::from(height);
        directx::perspective_infinite_reverse(FIELD_OF_VIEW, aspect, 1e-3 * self.distance)
    }

    /// Follows a drag, which is right and down in heights of the picture.
    pub fn turn(&mut self, drag: DVec2) {
        use std::f64::consts::PI;
        let level = self.back.reject_from(self.up).normalize_or(self.up.any_orthonormal_vector());
        let level = DQuat::from_axis_angle(self.up, -PI * drag.x) * level;
        let from_pole = (self.back.angle_between(self.up) - PI * drag.y).clamp(POLE_MARGIN, PI - POLE_MARGIN);
        self.back = level * from_pole.sin() + self.up * from_pole.cos();
    }

    pub fn pan(&mut self, drag: DVec2) {
        self.target -= self.across(drag) * self.distance;
    }

    pub fn zoom(&mut self, notches: f64) {
        self.distance = (self.distance * 0.85_f64.powf(notches)).clamp(1e-6 * self.extent, 1e3 * self.extent);
    }

    /// Turns towards a point without moving the eye.
    pub fn look_at(&mut self, point: DVec3) {
        let offset = self.eye() - point;
        if let Some(back) = offset.try_normalize() {
            (self.target, self.back, self.distance) = (point, back, offset.length());
            self.turn(DVec2::ZERO);
        }
    }

    /// The ray through a place in the picture, measured like a drag from its middle.
    pub fn ray(&self, place: DVec2) -> Ray {
        Ray { origin: self.eye().into(), direction: (self.across(place) - self.back).into() }
    }

    /// What a drag spans at one unit from the eye.
    fn across(&self, drag: DVec2) -> DVec3 {
        let right = self.up.cross(self.back).normalize();
        (right * drag.x + right.cross(self.back) * drag.y) * 2.0 * (0.5 * FIELD_OF_VIEW).tan()
    }
}

/// The axis that the file names; otherwise z for a map, and y for an object.
fn up_of(header: &Header) -> DVec3 {
    let stated = header.description.get(Description::UP).unwrap_or_default();
    let sign = if stated.starts_with('-') { -1.0 } else { 1.0 };
    match stated.trim_start_matches(['+', '-']) {
        "x" => sign * DVec3::X,
        "y" => sign * DVec3::Y,
        "z" => sign * DVec3::Z,
        _ if header.crs.is_some() || DVec3::from(header.bounds().centre()).length() > 1e5 => DVec3::Z,
        _ => DVec3::Y,
    }
}
