# shellcheck shell=bash disable=SC2034,SC2154
# A recipe for "try": a client that stores clips on a Samba share, and reads each back.

user=nobody suffix=ts

install_recorder() {
    need_server_packages samba smbclient
}

record() {
    cat >smb.conf <<END
[global]
interfaces = lo
bind interfaces only = yes
smb ports = 445
load printers = no
map to guest = bad user
private dir = /run
lock directory = /run
state directory = /run
cache directory = /run
pid directory = /run
ncalrpc dir = /run/ncalrpc

[recordings]
path = $folder
read only = no
guest ok = yes
END
    smbd --foreground --no-process-group --debug-stdout --configfile smb.conf </dev/null &
    await_port 445

    while sleep 1; do
        local clip=$EPOCHREALTIME.ts
        rm -f back.ts
        smbclient --configfile smb.conf --no-pass //127.0.0.1/recordings \
            --command "put camera.ts part; rename part $clip; get $clip back.ts"
        cmp camera.ts back.ts
    done
}
