// A disk with a volatile cache and a loose plug.
//
//   ./loosedisk IMAGE DIR &          then put a direct-I/O loop device on DIR/disk
//
// Writing 0 to DIR/plug has the next flush take back the writes that it was to save. The disk then has no size, and
// fails every request until 1 is written there. Reading DIR/plug gives the bytes that have been taken back in all.
#define FUSE_USE_VERSION 34
#include <errno.h>
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DISK = 2, PLUG = 3 };

// What a write has replaced. The newest comes first.
typedef struct Undo {
    struct Undo *next;
    off_t start;
    size_t length;
    char bytes[];
} Undo;

static int image, is_plugged = 1, is_loose;
static long size, lost_bytes;
static Undo *undos;

static void empty_cache(int is_lost) {
    for (Undo *undo; (undo = undos); free(undo)) {
        undos = undo->next;
        if (is_lost && pwrite(image, undo->bytes, undo->length, undo->start) != (ssize_t)undo->length) abort();
        if (is_lost) lost_bytes += undo->length;
    }
}

static struct stat status(fuse_ino_t inode) {
    mode_t mode = inode == 1 ? S_IFDIR | 0700 : S_IFREG | 0600;
    long bytes = inode == DISK && is_plugged ? size : 0;
    return (struct stat){.st_ino = inode, .st_nlink = 1, .st_mode = mode, .st_size = bytes};
}

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name) {
    fuse_ino_t inode = !strcmp(name, "disk") ? DISK : !strcmp(name, "plug") ? PLUG : 0;
    struct fuse_entry_param entry = {.ino = inode, .attr = status(inode)};
    fuse_reply_entry(request, &entry);
}

static void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file) {
    struct stat s = status(inode);
    fuse_reply_attr(request, &s, 0);
}

static void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file) {
    file->direct_io = 1;
    fuse_reply_open(request, file);
}

static void on_read(fuse_req_t request, fuse_ino_t inode, size_t length, off_t start, struct fuse_file_info *file) {
    static char bytes[1 << 20];
    if (inode == PLUG) fuse_reply_buf(request, bytes, start ? 0 : sprintf(bytes, "%ld\n", lost_bytes));
    else if (!is_plugged || length > sizeof bytes) fuse_reply_err(request, EIO);
    else fuse_reply_buf(request, bytes, pread(image, bytes, length, start));
}

static void on_write(
    fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t length, off_t start, struct fuse_file_info *file) {
    if (inode == PLUG) {
        is_plugged = 1;
        is_loose = bytes[0] == '0';
    } else if (!is_plugged) {
        fuse_reply_err(request, EIO);
        return;
    } else {
        Undo *undo = malloc(sizeof *undo + length);
        if (!undo) abort();
        *undo = (Undo){undos, start, length};
        undos = undo;
        if (pread(image, undo->bytes, length, start) < 0 || pwrite(image, bytes, length, start) < 0) abort();
    }
    fuse_reply_write(request, length);
}

static void on_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, struct fuse_file_info *file) {
    if (is_loose && undos) is_plugged = 0;
    empty_cache(!is_plugged);
    fuse_reply_err(request, is_plugged ? 0 : EIO);
}

int main(int count, char **arguments) {
    if (count != 3 || (image = open(arguments[1], O_RDWR)) < 0) return fputs("usage: loosedisk IMAGE DIR\n", stderr), 2;
    size = lseek(image, 0, SEEK_END);
    struct fuse_lowlevel_ops operations = {
        .lookup = on_lookup, .getattr = on_getattr, .open = on_open,
        .read = on_read, .write = on_write, .fsync = on_fsync,
    };
    struct fuse_args fuse_arguments = FUSE_ARGS_INIT(1, arguments);
    struct fuse_session *session = fuse_session_new(&fuse_arguments, &operations, sizeof operations, NULL);
    return !session || fuse_session_mount(session, arguments[2]) || fuse_session_loop(session);
}
