//! Parsed blocks of OBJ, taken in order, to vertices and triangles.

use super::mtl::{Library, Look};
use super::parse::{Reference, Statements};
use super::pools::Pools;
use super::{selects_material, statements};
use crate::chunk::push_at;
use crate::outlet::{Outlet, UNUSED_UVS};
use crate::polygon::Triangulator;
use crate::source::Source;
use crate::text::blocks::Parsed;
use crate::text::{DECIMAL_COMMAS, words};
use crate::{Error, NO_COLOUR, NO_MATERIAL, ReadOptions, Triangles};

/// Counts of `v`, `vn` and `vt` lines.
#[derive(Clone, Copy, Default)]
struct Counts {
    positions: usize,
    normals: usize,
    uvs: usize,
}

pub(super) struct Assembler<'a> {
    source: &'a Source,
    options: &'a ReadOptions,
    pools: Pools,
    /// Whether the pools already hold the whole file, because a face referred ahead.
    has_read_ahead: bool,
    /// What came before the current block.
    before: Counts,
    faces_before: u64,
    library: Library,
    look: Look,
    has_smoothing_groups: bool,
    has_textures: bool,
    triangulator: Triangulator,
    run: Triangles,
}

/// A block's references as numbers from 0. A normal or UV that does not exist is negative.
struct Corners {
    vertices: Vec<i64>,
    normals: Vec<i64>,
    uvs: Vec<i64>,
}

impl<'a> Assembler<'a> {
    pub fn new(source: &'a Source, options: &'a ReadOptions) -> Self {
        Self {
            source,
            options,
            pools: Pools::new(options),
            has_read_ahead: false,
            before: Counts::default(),
            faces_before: 0,
            library: Library::default(),
            look: Look::default(),
            has_smoothing_groups: false,
            has_textures: false,
            triangulator: Triangulator::default(),
            run: Triangles::default(),
        }
    }

    pub fn add(&mut self, parsed: &Parsed<Statements>, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let block = &parsed.content;
        if !self.has_read_ahead {
            self.settle_colours(parsed)?;
            self.pools.add(block)?;
        }
        if !self.options.vertices_only {
            block.libraries.iter().try_for_each(|names| self.library.load(self.source, names, outlet))?;
            if self.faces_before == 0 && !block.faces.is_empty() {
                self.start_faces(parsed, outlet)?;
            }
            let corners = self.resolve(parsed, outlet)?;
            self.add_faces(parsed, &corners, outlet)?;
        }
        self.before.positions += block.positions.len();
        self.before.normals += block.normals.len();
        self.before.uvs += block.uvs.len();
        self.faces_before += block.faces.len() as u64;
        self.has_smoothing_groups |= block.has_smoothing_groups;
        for (is_there, what) in [
            (block.has_names, "object and group names"),
            (block.free_form > 0, "free-form curves and surfaces"),
            (block.has_points && self.faces_before > 0, "points beside faces"),
        ] {
            if is_there {
                outlet.leave_out(what);
            }
        }
        outlet.skip_lines(block.lines);
        outlet.count("free-form curves and surfaces skipped", block.free_form);
        outlet.count("unknown statements skipped", block.unknown);
        outlet.count(DECIMAL_COMMAS, block.decimal_commas);
        outlet.progress(parsed.end)
    }

    pub fn finish(mut self, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let count = self.pools.positions.len();
        self.pools.colour_range.report(outlet);
        // Normals already show where the edges are hard.
        if self.has_smoothing_groups && self.options.normals && self.pools.normals.len() == 0 {
            outlet.leave_out("smoothing groups");
        }
        if self.pools.uvs.len() > 0 && !self.has_textures {
            outlet.leave_out(UNUSED_UVS);
        }
        self.pools.give_vertices(count, self.faces_before == 0 && self.pools.normals.len() == count, outlet)
    }

    /// Fixes the range of the vertices' colours, at the first block that has any.
    fn settle_colours(&mut self, parsed: &Parsed<Statements>) -> Result<(), Error> {
        self.pools.colour_range.settle(&parsed.content.colours, |range| {
            for block in statements(self.source, self.options, parsed.end, false) {
                range.observe(&block?.content.colours);
            }
            Ok(())
        })
    }

    /// Decides what colours the model, at the first block that has faces.
    fn start_faces(&mut self, parsed: &Parsed<Statements>, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        if self.library.is_empty() {
            return Ok(());
        }
        let has_usemtl = self.library.is_in_use() || selects_material(self.source, self.options, parsed.offset)?;
        // MeshLab writes white on every vertex of a mesh whose colours are in its materials.
        self.pools.hides_colours = has_usemtl && self.library.has_colours() && self.pools.colour_range.is_blank();
        if !has_usemtl {
            match self.library.only_material() {
                Some(name) => self.select(&name, outlet)?,
                None => outlet.leave_out("materials that no face uses"),
            }
        }
        Ok(())
    }

    fn select(&mut self, material: &[u8], outlet: &mut Outlet<'_>) -> Result<(), Error> {
        self.look = self.library.look(self.source, material, self.options.textures, outlet)?;
        self.has_textures |= self.look.texture.is_some();
        Ok(())
    }

    /// Drops the material's colour where the vertices have their own. Programs add a default grey beside those.
    fn hide_covered_colour(&mut self, outlet: &mut Outlet<'_>) {
        if let Some([r, g, b, _]) = self.look.colour.take_if(|_| self.pools.gives_colours())
            && (r != g || g != b)
        {
            outlet.leave_out("material colours beside vertex colours");
        }
    }

    /// Checks the block's references, and gives the vertices that they need.
    fn resolve(&mut self, parsed: &Parsed<Statements>, outlet: &mut Outlet<'_>) -> Result<Corners, Error> {
        let block = &parsed.content;
        let numbers = |references: &[Reference], before| references.iter().map(|r| r.resolve(before)).collect();
        let mut corners = Corners {
            vertices: numbers(&block.corners, self.before.positions),
            normals: numbers(&block.corner_normals, self.before.normals),
            uvs: numbers(&block.corner_uvs, self.before.uvs),
        };
        let end = |numbers: &[i64]| numbers.iter().fold(0, |end, number| end.max(number + 1)) as usize;
        let ends = Counts { positions: end(&corners.vertices), normals: end(&corners.normals), uvs: end(&corners.uvs) };
        let pools = &mut self.pools;
        if !self.has_read_ahead
            && (ends.positions > pools.positions.len()
                || ends.normals > pools.normals.len()
                || ends.uvs > pools.uvs.len())
        {
            self.has_read_ahead = true;
            statements(self.source, self.options, parsed.end, false)
                .try_for_each(|block| pools.add(&block?.content))?;
        }
        let count = pools.positions.len();
        if let Some(corner) = corners.vertices.iter().position(|&number| number as u64 >= count as u64) {
            return Err(self.out_of_range(parsed, corner));
        }
        for (numbers, len, end, warning) in [
            (&mut corners.normals, pools.normals.len(), ends.normals, "corners whose normal is not in the file"),
            (&mut corners.uvs, pools.uvs.len(), ends.uvs, "corners whose texture coordinates are not in the file"),
        ] {
            if end > len {
                let missing = numbers.iter_mut().filter(|number| **number >= len as i64).map(|number| *number = -1);
                outlet.count(warning, missing.count() as u64);
            }
            if len == 0 {
                numbers.clear();
            }
        }
        // Scanners number each normal as its vertex. Those can go with the vertices, and need no look-up.
        let is_paired = corners.normals == corners.vertices;
        pools.give_vertices(ends.positions, is_paired, outlet)?;
        if is_paired && ends.positions <= pools.paired {
            corners.normals.clear();
        }
        Ok(corners)
    }

    #[cold]
    fn out_of_range(&self, parsed: &Parsed<Statements>, corner: usize) -> Error {
        let faces = &parsed.content.faces;
        let face = faces.partition_point(|face| face.end as usize <= corner);
        let first = face.checked_sub(1).map_or(0, |before| faces[before].end as usize);
        let offset = parsed.offset + u64::from(faces[face].at);
        let text = self.source.bytes(offset, parsed.end - offset).unwrap_or_default();
        let word = words(&text).filter(|&word| word != b"\\").nth(1 + corner - first).unwrap_or_default();
        let index = String::from_utf8_lossy(
            word.split(|byte| !matches!(byte, b'0'..=b'9' | b'-' | b'+')).next().unwrap_or_default(),
        );
        let (face, count) = (self.faces_before + face as u64 + 1, self.pools.positions.len());
        let cause = match index.starts_with('-') {
            true => format!("face {face} has index {index}, out of range: it counts back past the first vertex"),
            false => format!("face {face} has index {index}, out of range: there are {count} vertices, from 1"),
        };
        self.source.malformed_at_line(offset, cause)
    }

    fn add_faces(
        &mut self,
        parsed: &Parsed<Statements>,
        corners: &Corners,
        outlet: &mut Outlet<'_>,
    ) -> Result<(), Error> {
        let block = &parsed.content;
        let mut changes = block.materials.iter().peekable();
        let (mut start, mut by_corners) = (0, [0; 3]);
        self.run.indices.reserve(block.faces.len());
        for number in 0..=block.faces.len() {
            while let Some((_, name)) = changes.next_if(|(before, _)| *before == number) {
                self.select(name, outlet)?;
            }
            if self.look.colour.is_some() && number < block.faces.len() {
                self.hide_covered_colour(outlet);
            }
            let Some(face) = block.faces.get(number) else { break };
            match face.end as usize - start {
                few @ 0..3 => by_corners[few] += 1,
                3 => self.add_triangle(corners, [start, start + 1, start + 2])?,
                _ => {
                    let mut triangulator = std::mem::take(&mut self.triangulator);
                    triangulator.corners.clear();
                    for &vertex in &corners.vertices[start..face.end as usize] {
                        triangulator.corners.push(self.pools.positions.get(vertex as usize)?);
                    }
                    let triangles = triangulator.triangulate().map_err(|cause| {
                        let cause = format!("face {} {cause}", self.faces_before + number as u64 + 1);
                        self.source.malformed_at_line(parsed.offset + u64::from(face.at), cause)
                    })?;
                    for triangle in triangles {
                        self.add_triangle(corners, triangle.map(|corner| start + corner))?;
                    }
                    self.triangulator = triangulator;
                }
            }
            start = face.end as usize;
        }
        outlet.skip_lines(by_corners[2]);
        outlet.count(crate::outlet::SKIPPED_FACES, by_corners[0] + by_corners[1]);
        outlet.triangles(&mut self.run)
    }

    #[inline(always)]
    fn add_triangle(&mut self, corners: &Corners, at: [usize; 3]) -> Result<(), Error> {
        let triangle = self.run.len();
        self.run.indices.push(at.map(|corner| corners.vertices[corner] as u32));
        if !corners.normals.is_empty() {
            let mut normals = [[0.0; 3]; 3];
            for (normal, corner) in normals.iter_mut().zip(at) {
                if let Ok(number) = usize::try_from(corners.normals[corner]) {
                    *normal = self.pools.normals.get(number)?;
                }
            }
            self.run.normals.push(normals);
        }
        if let Some(colour) = self.look.colour {
            push_at(&mut self.run.colours, triangle, colour, NO_COLOUR);
        }
        if let Some(texture) = &self.look.texture
            && at.iter().all(|&corner| corners.uvs.get(corner).is_some_and(|&number| number >= 0))
        {
            let mut uvs = [[0.0; 2]; 3];
            for (uv, corner) in uvs.iter_mut().zip(at) {
                *uv = texture.transform(self.pools.uvs.get(corners.uvs[corner] as usize)?);
            }
            push_at(&mut self.run.uvs, triangle, uvs, [[0.0; 2]; 3]);
            push_at(&mut self.run.materials, triangle, texture.material, NO_MATERIAL);
        }
        Ok(())
    }
}
