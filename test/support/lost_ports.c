/* Preloaded, this takes each of Fast DDS's ports in shared memory away as soon as it is made. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

static int (*real)(const char *, int, mode_t);

/* Looked up at once: ROS's tracer calls shm_open from a thread that the loader is waiting for. */
__attribute__((constructor)) static void find_real(void) { real = dlsym(RTLD_NEXT, "shm_open"); }

int shm_open(const char *name, int flags, mode_t mode) {
  int descriptor = real(name, flags, mode);
  if (descriptor >= 0 && (flags & O_CREAT) && strstr(name, "_port")) {
    static int has_told;
    shm_unlink(name);
    if (!has_told++) fputs("lost a port\n", stderr);
  }
  return descriptor;
}
