/* A stand-in for libnvidia-ml.so.1, after the NVML API Reference: its signatures and return codes.
 *
 * The file that NVML_TABLE names has the lines "gpu TOTAL_BYTES", "process DEVICE PID BYTES" and
 * "lost DEVICE". A process that has ended holds nothing; one with a negative pid always lives, and
 * is listed with no figure, as under WSL.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

enum { SUCCESS, UNINITIALIZED, INVALID_ARGUMENT, INSUFFICIENT_SIZE = 7, DRIVER_NOT_LOADED = 9,
       GPU_IS_LOST = 15, MOST = 64 };
typedef unsigned long long bytes;
typedef struct { bytes total, free, used; } Memory;
typedef struct { unsigned pid; bytes used; unsigned gpu_instance, compute_instance; } Process;
typedef struct { unsigned gpus, count; int is_lost; Memory memory; Process all[MOST]; } Device;

static int is_initialised;

static int look_at(long handle, Device *device) {
  const char *path = getenv("NVML_TABLE");
  FILE *table = path ? fopen(path, "r") : NULL;
  char line[200];
  long number, pid;
  bytes size;
  *device = (Device){0};
  if (!table) return DRIVER_NOT_LOADED;
  while (fgets(line, sizeof line, table)) {
    if (sscanf(line, "gpu %llu", &size) == 1 && ++device->gpus == handle)
      device->memory.total = size;
    if (sscanf(line, "lost %ld", &number) == 1 && number + 1 == handle) device->is_lost = 1;
    if (sscanf(line, "process %ld %ld %llu", &number, &pid, &size) == 3 && number + 1 == handle &&
        (pid < 0 || !kill(pid, 0))) {
      device->all[device->count++] = (Process){labs(pid), pid < 0 ? ~0ULL : size, ~0U, ~0U};
      device->memory.used += size;
    }
  }
  fclose(table);
  device->memory.free = device->memory.total - device->memory.used;
  return !is_initialised ? UNINITIALIZED : device->is_lost ? GPU_IS_LOST : SUCCESS;
}

int nvmlInitWithFlags(unsigned flags) {
  Device device;
  is_initialised = 1;
  return look_at(0, &device);
}

const char *nvmlErrorString(int code) { return "an error"; }

int nvmlDeviceGetCount_v2(unsigned *count) {
  Device device;
  int code = look_at(0, &device);
  *count = device.gpus;
  return code;
}

int nvmlDeviceGetHandleByIndex_v2(unsigned index, long *handle) {
  Device device;
  int code = look_at(*handle = index + 1, &device);
  return index < device.gpus ? code : INVALID_ARGUMENT;
}

int nvmlDeviceGetUUID(long handle, char *text, unsigned length) {
  Device device;
  snprintf(text, length, "GPU-%ld", handle - 1);
  return look_at(handle, &device);
}

int nvmlDeviceGetName(long handle, char *text, unsigned length) {
  Device device;
  snprintf(text, length, "Stand-in");
  return look_at(handle, &device);
}

int nvmlDeviceGetMemoryInfo(long handle, Memory *memory) {
  Device device;
  int code = look_at(handle, &device);
  *memory = device.memory;
  return code;
}

int nvmlDeviceGetComputeRunningProcesses_v3(long handle, unsigned *count, Process *processes) {
  Device device;
  int code = look_at(handle, &device);
  unsigned room = *count;
  if (code) return code;
  if ((*count = device.count) > room) return INSUFFICIENT_SIZE;
  for (unsigned place = 0; place < device.count; place++) processes[place] = device.all[place];
  return SUCCESS;
}
