// Streams a model as seen from above, and prints its heights as text: the whole frame loop, with no graphics API.
//
//     cc preview.c $(pkg-config --cflags --libs patchtree) -o preview && ./preview MODEL.ptree

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <patchtree.h>

enum { COLUMNS = 64, ROWS = 32 };

// What a real renderer would keep on its GPU.
typedef struct {
    float *positions;
    uint16_t *indices;
    double origin[3];
} Mesh;

static Mesh *meshes;
static size_t mesh_count;

static void check(PatchtreeStatus status) {
    if (status != PATCHTREE_OK) {
        fprintf(stderr, "%s\n", patchtree_last_error());
        exit(1);
    }
}

static void *resized(void *memory, size_t bytes) {
    memory = realloc(memory, bytes + 1);
    if (!memory) {
        fputs("out of memory\n", stderr);
        exit(1);
    }
    return memory;
}

static void *copy(const void *bytes, size_t count) {
    return memcpy(resized(NULL, count), bytes, count);
}

// Frees come first, since a handle may come back among the same frame's uploads.
static void exchange_buffers(const PatchtreeFrame *frame) {
    for (size_t i = 0; i < frame->free_count; i++) {
        free(meshes[frame->frees[i]].positions);
        free(meshes[frame->frees[i]].indices);
    }
    for (size_t i = 0; i < frame->upload_count; i++) {
        const PatchtreeUpload *upload = &frame->uploads[i];
        if (upload->handle >= mesh_count) {
            mesh_count = 2 * (size_t)upload->handle + 1;
            meshes = resized(meshes, mesh_count * sizeof *meshes);
        }
        Mesh *mesh = &meshes[upload->handle];
        mesh->positions = copy(upload->vertices, upload->vertex_bytes);
        mesh->indices = copy(upload->indices, upload->index_bytes);
        memcpy(mesh->origin, upload->origin, sizeof mesh->origin);
    }
    for (size_t i = 0; i < frame->failure_count; i++) {
        fprintf(stderr, "%s\n", frame->failures[i].message);
    }
}

// An orthographic camera that looks down on the whole box. Clip z runs from -1 at its floor to 1 at its top.
static PatchtreeCamera from_above(const PatchtreeInfo *info) {
    PatchtreeCamera camera = {.viewport = {8 * COLUMNS, 16 * ROWS}};
    double size[3];
    for (int axis = 0; axis < 3; axis++) {
        size[axis] = 1.01 * (info->max[axis] - info->min[axis]) + 1e-9;
        camera.view_from_world[5 * axis] = 1;
        camera.view_from_world[12 + axis] = -(info->min[axis] + info->max[axis]) / 2;
    }
    camera.clip_from_view[0] = camera.clip_from_view[5] = 2 / (size[0] > size[1] ? size[0] : size[1]);
    camera.clip_from_view[10] = 2 / size[2];
    camera.view_from_world[15] = camera.clip_from_view[15] = 1;
    return camera;
}

// Plots each drawn vertex, and keeps the highest in each character.
static void draw(const PatchtreeFrame *frame, const PatchtreeCamera *camera, const PatchtreeInstance *instances,
                 bool is_points) {
    int shades[ROWS][COLUMNS] = {{0}};
    for (size_t i = 0; i < frame->draw_count; i++) {
        const PatchtreeDraw *call = &frame->draws[i];
        const Mesh *mesh = &meshes[call->handle];
        float m[16];
        check(patchtree_clip_from_local(camera, instances[call->instance].world_from_model, mesh->origin, m));
        for (uint32_t place = call->first; place < call->first + call->count; place++) {
            const float *p = &mesh->positions[3 * (is_points ? place : mesh->indices[place])];
            float unit[3];
            for (int row = 0; row < 3; row++) {
                float value = (m[row] * p[0] + m[4 + row] * p[1] + m[8 + row] * p[2] + m[12 + row] + 1) / 2;
                unit[row] = value > 0.999f ? 0.999f : value > 0 ? value : 0;
            }
            int *shade = &shades[ROWS - 1 - (int)(unit[1] * ROWS)][(int)(unit[0] * COLUMNS)];
            int height = 1 + (int)(unit[2] * 9);
            *shade = height > *shade ? height : *shade;
        }
    }
    for (int row = 0; row < ROWS; row++) {
        for (int column = 0; column < COLUMNS; column++) {
            putchar(" .:-=+*#%@"[shades[row][column]]);
        }
        putchar('\n');
    }
}

int main(int count, char **arguments) {
    if (count != 2) {
        fputs("usage: preview MODEL.ptree | URL\n", stderr);
        return 2;
    }
    PatchtreeModel *model;
    PatchtreeInfo info;
    const char *source = arguments[1];
    check(strstr(source, "://") ? patchtree_open_url(source, NULL, 0, &model) : patchtree_open_file(source, &model));
    check(patchtree_model_info(model, &info));

    const uint32_t attributes[] = {PATCHTREE_POSITION};
    PatchtreeLayout layout = {.attributes = attributes, .attribute_count = 1, .index_bytes = 2};
    PatchtreeOptions options = patchtree_default_options();
    options.pixel_error = 0.1f;
    options.max_primitives = 100000;
    PatchtreeStreamer *streamer;
    PatchtreeInstance instance = {.world_from_model = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}};
    check(patchtree_streamer_new(&layout, &options, true, &streamer));
    check(patchtree_streamer_add_model(streamer, model, &instance.model));
    patchtree_model_free(model);

    // A renderer would draw every frame. This one waits for the last.
    PatchtreeCamera camera = from_above(&info);
    const PatchtreeFrame *frame;
    do {
        check(patchtree_streamer_wait(streamer, 0.1));
        check(patchtree_streamer_update(streamer, &camera, 1, &instance, 1, &frame));
        exchange_buffers(frame);
    } while (!frame->complete);
    draw(frame, &camera, &instance, info.is_points);
    printf("drew %" PRIu64 " of %" PRIu64 "\n", frame->primitives, info.primitives);

    PatchtreeHit hit;
    double above[3] = {(info.min[0] + info.max[0]) / 2, (info.min[1] + info.max[1]) / 2, info.max[2] + 1};
    check(patchtree_streamer_pick(streamer, above, (double[]){0, 0, -1}, &hit));
    if (hit.found) {
        printf("height at the centre: %.1f\n", hit.source_position[2]);
    }

    // Removing the model frees all its buffers.
    check(patchtree_streamer_remove_model(streamer, instance.model));
    check(patchtree_streamer_update(streamer, &camera, 1, NULL, 0, &frame));
    exchange_buffers(frame);
    patchtree_streamer_free(streamer);
    free(meshes);
    return 0;
}
