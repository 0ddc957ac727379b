/* Preloaded, this tells of what can deadlock Fast DDS in a peer. Once the file $STUCK exists, it
   makes the destruction of a node hang, as that deadlock does. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { HEADER = 20, HEARTBEAT = 0x07, TO_ONE_PEER = 0x0e, DATA = 0x15 };

int rcl_node_fini(void *node) {
  if (getenv("STUCK") && access(getenv("STUCK"), F_OK) == 0) {
    fputs("the middleware is stuck\n", stderr);
    for (;;) pause();
  }
  int (*real)(void *) = dlsym(dlopen("librcl.so", RTLD_LAZY | RTLD_NOLOAD), "rcl_node_fini");
  return real(node);
}

int pthread_setname_np(pthread_t thread, const char *name) {
  if (strncmp(name, "dds.ev.", 7) == 0) fputs("a participant starts\n", stderr);
  int (*real)(pthread_t, const char *) = dlsym(RTLD_NEXT, "pthread_setname_np");
  return real(thread, name);
}

static void inspect(const unsigned char *datagram, size_t size) {
  /* The node graph's writer is the first that a participant makes. */
  static const char graph_writer[] = {0, 0, 1, 3};
  if (size <= HEADER || memcmp(datagram, "RTPS", 4) != 0) return;
  /* Only what the main thread sends to all. Periodic heartbeats and greetings must stay. */
  if (gettid() != getpid() || datagram[HEADER] == TO_ONE_PEER) return;
  for (size_t at = HEADER; at + 16 <= size; at += 4 + datagram[at + 2] + 256 * datagram[at + 3]) {
    if (datagram[at] == DATA && memcmp(datagram + at + 12, graph_writer, 4) == 0)
      fputs("news of the graph\n", stderr);
    if (datagram[at] == HEARTBEAT && memcmp(datagram + at + 8, graph_writer, 4) == 0)
      fputs("to be acknowledged\n", stderr);
  }
}

ssize_t sendmsg(int socket, const struct msghdr *message, int flags) {
  unsigned char datagram[1 << 16];
  size_t size = 0;
  for (size_t i = 0; i < message->msg_iovlen; i++) {
    struct iovec part = message->msg_iov[i];
    if (size + part.iov_len > sizeof datagram) break;
    memcpy(datagram + size, part.iov_base, part.iov_len);
    size += part.iov_len;
  }
  inspect(datagram, size);
  ssize_t (*real)(int, const struct msghdr *, int) = dlsym(RTLD_NEXT, "sendmsg");
  return real(socket, message, flags);
}

ssize_t sendto(int socket, const void *data, size_t size, int flags, const struct sockaddr *to,
               socklen_t length) {
  struct iovec part = {(void *)data, size};
  struct msghdr message = {
      .msg_name = (void *)to, .msg_namelen = length, .msg_iov = &part, .msg_iovlen = 1};
  return sendmsg(socket, &message, flags);
}
