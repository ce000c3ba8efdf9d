// Streams the progressive pyramid, and prints each frame's triangles and the area that they cover from above.

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include <patchtree.h>

static float positions[2][65 * 65][3];
static uint16_t indices[2][3 * 8192];

static double covered_area(const PatchtreeFrame *frame) {
    double area = 0;
    for (size_t i = 0; i < frame->draw_count; i++) {
        const PatchtreeDraw *draw = &frame->draws[i];
        for (uint32_t first = draw->first; first < draw->first + draw->count; first += 3) {
            const uint16_t *corners = &indices[draw->handle][first];
            float(*points)[3] = positions[draw->handle];
            const float *a = points[corners[0]], *b = points[corners[1]], *c = points[corners[2]];
            area += ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2;
        }
    }
    return area;
}

int main(int count, char **arguments) {
    const uint32_t attributes[] = {PATCHTREE_POSITION};
    PatchtreeLayout layout = {.attributes = attributes, .attribute_count = 1, .index_bytes = 2};
    PatchtreeOptions options = patchtree_default_options();
    options.refine_frames = 4;
    PatchtreeInstance instance = {.world_from_model = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, -500032, -5000032, 0, 1}};
    PatchtreeCamera camera = {.viewport = {500, 500}};
    for (int axis = 0; axis < 4; axis++) {
        camera.view_from_world[5 * axis] = 1;
        camera.clip_from_view[5 * axis] = axis < 3 ? 0.02 : 1;
    }
    PatchtreeModel *model;
    PatchtreeStreamer *streamer;
    if (count != 2 || patchtree_open_file(arguments[1], &model) != PATCHTREE_OK ||
        patchtree_streamer_new(&layout, &options, true, &streamer) != PATCHTREE_OK ||
        patchtree_streamer_add_model(streamer, model, &instance.model) != PATCHTREE_OK) {
        return 1;
    }
    const PatchtreeFrame *frame;
    do {
        if (patchtree_streamer_wait(streamer, 0.1) != PATCHTREE_OK ||
            patchtree_streamer_update(streamer, &camera, 1, &instance, 1, &frame) != PATCHTREE_OK) {
            return 1;
        }
        for (size_t i = 0; i < frame->upload_count; i++) {
            const PatchtreeUpload *upload = &frame->uploads[i];
            memcpy(positions[upload->handle], upload->vertices, upload->vertex_bytes);
            memcpy(indices[upload->handle], upload->indices, upload->index_bytes);
        }
        for (size_t i = 0; i < frame->index_edit_count; i++) {
            const PatchtreeIndexEdit *edit = &frame->index_edits[i];
            memcpy((char *)indices[edit->handle] + edit->byte_offset, edit->indices, edit->index_bytes);
        }
        if (frame->primitives > 2) {
            printf("%" PRIu64 " cover %.0f\n", frame->primitives, covered_area(frame));
        }
    } while (!frame->complete);
    patchtree_streamer_free(streamer);
    patchtree_model_free(model);
    return 0;
}
