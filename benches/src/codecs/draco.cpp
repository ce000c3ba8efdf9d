// A C interface to Draco, for draco.rs.

#include <draco/compression/decode.h>
#include <draco/compression/encode.h>
#include <draco/core/draco_version.h>

#include <cmath>
#include <cstdint>
#include <cstring>

// As in check.rs.
struct Corner {
  uint32_t position[3];
  uint8_t colour[3];
  float normal[3];
};

namespace {

using Attribute = draco::GeometryAttribute;

draco::PointAttribute *add(draco::Mesh &mesh, Attribute::Type type, draco::DataType data_type) {
  Attribute attribute;
  attribute.Init(type, nullptr, 3, data_type, false, 3 * draco::DataTypeLength(data_type), 0);
  return mesh.attribute(mesh.AddAttribute(attribute, true, mesh.num_points()));
}

}  // namespace

extern "C" const char *shim_draco_version() { return draco::kDracoVersion; }

// Gives the coded length, or zero on failure.
extern "C" size_t shim_draco_encode(const Corner *vertices, uint32_t vertex_count, const uint32_t *indices,
                                    size_t triangle_count, bool attributes, int bits, int speed, uint8_t *out,
                                    size_t capacity) {
  draco::Mesh mesh;
  mesh.set_num_points(vertex_count);
  auto *positions = add(mesh, Attribute::POSITION, draco::DT_FLOAT32);
  auto *normals = attributes ? add(mesh, Attribute::NORMAL, draco::DT_FLOAT32) : nullptr;
  auto *colours = attributes ? add(mesh, Attribute::COLOR, draco::DT_UINT8) : nullptr;
  for (uint32_t vertex = 0; vertex < vertex_count; vertex++) {
    const Corner &corner = vertices[vertex];
    const float position[3] = {float(corner.position[0]), float(corner.position[1]), float(corner.position[2])};
    const draco::AttributeValueIndex value(vertex);
    positions->SetAttributeValue(value, position);
    if (attributes) {
      normals->SetAttributeValue(value, corner.normal);
      colours->SetAttributeValue(value, corner.colour);
    }
  }
  for (const uint32_t *corners = indices; corners < indices + 3 * triangle_count; corners += 3) {
    mesh.AddFace({draco::PointIndex(corners[0]), draco::PointIndex(corners[1]), draco::PointIndex(corners[2])});
  }

  // This range makes Draco's grid the same as ours.
  const float origin[3] = {0, 0, 0};
  draco::Encoder encoder;
  encoder.SetAttributeExplicitQuantization(Attribute::POSITION, bits, 3, origin, float((1u << bits) - 1));
  encoder.SetAttributeQuantization(Attribute::NORMAL, 8);
  encoder.SetSpeedOptions(speed, speed);
  draco::EncoderBuffer buffer;
  if (!encoder.EncodeMeshToBuffer(mesh, &buffer).ok() || buffer.size() > capacity) return 0;
  std::memcpy(out, buffer.data(), buffer.size());
  return buffer.size();
}

// Gives the number of triangles, or zero on failure. Copies them out if `capacity` triangles suffice.
extern "C" size_t shim_draco_decode(const uint8_t *coded, size_t length, Corner *out, size_t capacity) {
  draco::DecoderBuffer buffer;
  buffer.Init(reinterpret_cast<const char *>(coded), length);
  auto result = draco::Decoder().DecodeMeshFromBuffer(&buffer);
  if (!result.ok()) return 0;
  const draco::Mesh &mesh = *result.value();
  if (mesh.num_faces() > capacity) return mesh.num_faces();

  const auto *positions = mesh.GetNamedAttribute(Attribute::POSITION);
  const auto *normals = mesh.GetNamedAttribute(Attribute::NORMAL);
  const auto *colours = mesh.GetNamedAttribute(Attribute::COLOR);
  for (draco::FaceIndex face(0); face < mesh.num_faces(); ++face) {
    for (const draco::PointIndex point : mesh.face(face)) {
      float position[3];
      positions->GetMappedValue(point, position);
      for (int axis = 0; axis < 3; axis++) out->position[axis] = uint32_t(std::lround(position[axis]));
      if (normals) normals->GetMappedValue(point, out->normal);
      if (colours) colours->GetMappedValue(point, out->colour);
      out++;
    }
  }
  return mesh.num_faces();
}
