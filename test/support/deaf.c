/* Preloaded, this stops for good each thread that takes a datagram while the file $DEAF exists,
   as a deadlock of the middleware does. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static ssize_t after(ssize_t size, const void *data) {
  if (size > 4 && memcmp(data, "RTPS", 4) == 0 && access(getenv("DEAF"), F_OK) == 0)
    for (;;) pause();
  return size;
}

ssize_t recvfrom(int socket, void *data, size_t room, int flags, struct sockaddr *from,
                 socklen_t *length) {
  ssize_t (*real)(int, void *, size_t, int, struct sockaddr *, socklen_t *) =
      dlsym(RTLD_NEXT, "recvfrom");
  return after(real(socket, data, room, flags, from, length), data);
}

ssize_t recvmsg(int socket, struct msghdr *message, int flags) {
  ssize_t (*real)(int, struct msghdr *, int) = dlsym(RTLD_NEXT, "recvmsg");
  return after(real(socket, message, flags), message->msg_iov[0].iov_base);
}
