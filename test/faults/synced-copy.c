// Preloaded into a process, this keeps FILE.synced beside each SQLite file: what the file held when it was last synced.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <unistd.h>

static pthread_mutex_t copying = PTHREAD_MUTEX_INITIALIZER;

static void keep_copy(int fd) {
  char link[64], path[PATH_MAX], partial[PATH_MAX + 16], synced[PATH_MAX + 16];
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  ssize_t length = readlink(link, path, sizeof path - 1);
  if (length < 0) return;
  path[length] = '\0';
  if (!strstr(path, ".sqlite")) return;
  snprintf(partial, sizeof partial, "%s.partial", path);
  snprintf(synced, sizeof synced, "%s.synced", path);

  pthread_mutex_lock(&copying);
  int copy = open(partial, O_WRONLY | O_CREAT | O_TRUNC, 0600);
  // Read through the caller's descriptor: closing one of our own would drop SQLite's locks on the file.
  off_t offset = 0;
  ssize_t sent;
  while ((sent = sendfile(copy, fd, &offset, 1 << 24)) > 0) continue;
  if (sent < 0 || close(copy) != 0 || rename(partial, synced) != 0) abort();
  pthread_mutex_unlock(&copying);
}

static int sync_by(const char *name, int fd) {
  if (!getenv("IGNORE_BACKGROUND_SYNCS") || gettid() == getpid()) keep_copy(fd);
  return ((int (*)(int))dlsym(RTLD_NEXT, name))(fd);
}

int fsync(int fd) { return sync_by("fsync", fd); }
int fdatasync(int fd) { return sync_by("fdatasync", fd); }
