/* Stands in for NVIDIA's libnvidia-ml.so.1, with two devices.
 *
 * The file $VIGIL_NVML has the first one's state: a mode, its use in percent, its bytes in use, and
 * then a pid and its bytes for each process. The second is idle. Each reading adds a byte to
 * $VIGIL_NVML_CALLS. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OK = 0, NOT_SUPPORTED = 3, TOO_SMALL = 7, NO_DRIVER = 9 };
typedef unsigned long long bytes;
typedef struct { unsigned pid; bytes memory; unsigned gpu_instance, compute_instance; } process;

static char mode[16];
static unsigned use, count;
static bytes used;
static process processes[16];

static int load(void) {
  FILE *calls = fopen(getenv("VIGIL_NVML_CALLS"), "a"), *file = fopen(getenv("VIGIL_NVML"), "r");
  fputc('.', calls);
  fclose(calls);
  if (fscanf(file, "%15s %u %llu", mode, &use, &used) != 3) abort();
  count = 0;
  while (count < 16 && fscanf(file, "%u %llu", &processes[count].pid, &processes[count].memory) == 2)
    count++;
  fclose(file);
  while (!strcmp(mode, "hang")) pause();
  if (!strcmp(mode, "crash")) abort();
  return strcmp(mode, "absent") ? OK : NO_DRIVER;
}

int nvmlInitWithFlags(unsigned flags) { return load(); }
int nvmlDeviceGetCount_v2(unsigned *devices) { *devices = 2; return load(); }
int nvmlDeviceGetHandleByIndex_v2(unsigned index, size_t *device) { *device = index + 1; return OK; }

int nvmlDeviceGetName(size_t device, char *name, unsigned room) {
  snprintf(name, room, "Stand-in %s", device == 1 ? "A" : "B");
  return OK;
}

int nvmlDeviceGetUtilizationRates(size_t device, unsigned *rates) {
  rates[0] = use;
  return device == 1 ? OK : NOT_SUPPORTED;
}

int nvmlDeviceGetMemoryInfo(size_t device, bytes *memory) {
  memory[0] = 16ULL << 30;
  memory[2] = device == 1 ? used : 0;
  memory[1] = memory[0] - memory[2];
  return OK;
}

int nvmlDeviceGetComputeRunningProcesses_v3(size_t device, unsigned *room, process *found) {
  unsigned given = *room;
  *room = device == 1 ? count : 0;
  if (given < *room) return TOO_SMALL;
  if (*room) memcpy(found, processes, *room * sizeof(process));
  return OK;
}
