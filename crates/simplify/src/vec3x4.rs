//! Four vectors at a time, one in each lane.

use std::ops::{Add, Mul, Sub};

use glam::{Mat4, Vec4};

/// Turns four rows into four columns.
#[inline(always)]
pub fn transpose([a, b, c, d]: [Vec4; 4]) -> [Vec4; 4] {
    let turned = Mat4::from_cols(a, b, c, d).transpose();
    [turned.x_axis, turned.y_axis, turned.z_axis, turned.w_axis]
}

#[inline(always)]
pub fn sqrt(value: Vec4) -> Vec4 {
    Vec4::from_array(value.to_array().map(f32::sqrt))
}

#[derive(Clone, Copy, Default)]
pub struct Vec3x4 {
    pub x: Vec4,
    pub y: Vec4,
    pub z: Vec4,
}

impl Vec3x4 {
    /// The first three components of each row as a vector, and the fourth apart.
    #[inline(always)]
    pub fn split(rows: [Vec4; 4]) -> (Self, Vec4) {
        let [x, y, z, w] = transpose(rows);
        (Self { x, y, z }, w)
    }

    #[inline(always)]
    pub fn from_rows(rows: [Vec4; 4]) -> Self {
        Self::split(rows).0
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Vec4 {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    #[inline(always)]
    pub fn length_squared(self) -> Vec4 {
        self.dot(self)
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self {
            x: self.y * other.z - self.z * other.y,
            y: self.z * other.x - self.x * other.z,
            z: self.x * other.y - self.y * other.x,
        }
    }
}

impl Add for Vec3x4 {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y, z: self.z + other.z }
    }
}

impl Sub for Vec3x4 {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y, z: self.z - other.z }
    }
}

impl Mul<Vec4> for Vec3x4 {
    type Output = Self;
    #[inline(always)]
    fn mul(self, scale: Vec4) -> Self {
        Self { x: self.x * scale, y: self.y * scale, z: self.z * scale }
    }
}
