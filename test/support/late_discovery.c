/* Preloaded, this loses the datagrams that announce a service client's reader, for 3 s. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

static int is_lost(const struct iovec *parts, size_t count) {
  static const char reader_announcer[] = {0, 0, 4, (char)0xc2};
  static double first;
  int announces = 0, replies = 0;
  for (size_t i = 0; i < count; i++) {
    announces |= memmem(parts[i].iov_base, parts[i].iov_len, reader_announcer, 4) != NULL;
    replies |= memmem(parts[i].iov_base, parts[i].iov_len, "Reply", 5) != NULL;
  }
  if (!announces || !replies) return 0;
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  double now = clock.tv_sec + clock.tv_nsec * 1e-9;
  if (!first) {
    first = now;
    fputs("lost a reader's announcement\n", stderr);
  }
  return now < first + 3;
}

ssize_t sendmsg(int socket, const struct msghdr *message, int flags) {
  if (!is_lost(message->msg_iov, message->msg_iovlen)) {
    ssize_t (*real)(int, const struct msghdr *, int) = dlsym(RTLD_NEXT, "sendmsg");
    return real(socket, message, flags);
  }
  ssize_t size = 0;
  for (size_t i = 0; i < message->msg_iovlen; i++) size += message->msg_iov[i].iov_len;
  return size;
}

ssize_t sendto(int socket, const void *data, size_t size, int flags, const struct sockaddr *to,
               socklen_t length) {
  struct iovec part = {(void *)data, size};
  struct msghdr message = {
      .msg_name = (void *)to, .msg_namelen = length, .msg_iov = &part, .msg_iovlen = 1};
  return sendmsg(socket, &message, flags);
}
