# shellcheck shell=bash disable=SC2034,SC2154
# A recipe for "try": a client that stores clips on an nfs-ganesha export, and reads each back.

user=nobody suffix=ts

install_recorder() {
    need_server_packages nfs-ganesha nfs-ganesha-vfs rpcbind libnfs-utils
}

record() {
    cat >ganesha.conf <<END
NFS_CORE_PARAM { Protocols = 3, 4; Mount_Path_Pseudo = true; Enable_NLM = false; Enable_RQUOTA = false; }
NFSV4 { Graceless = true; RecoveryRoot = /run/ganesha; Only_Numeric_Owners = true; }
NFS_KRB5 { Active_krb5 = false; }
EXPORT {
    Export_Id = 1;
    Path = $folder;
    Pseudo = /recordings;
    Access_Type = RW;
    Squash = all_squash;
    Anonymous_Uid = $(id -u "$user");
    SecType = sys;
    FSAL { Name = VFS; }
}
END
    mkdir /run/ganesha
    rpcbind -f &
    await_port 111
    ganesha.nfsd -F -L STDOUT -f "$PWD/ganesha.conf" -p /run/ganesha/pid &
    await_port 2049

    while sleep 1; do
        local clip="nfs://127.0.0.1/recordings/$EPOCHREALTIME.ts"
        # libnfs 4.0 cannot write a clip over NFS 4, whatever the filesystem.
        nfs-cp camera.ts "$clip"
        nfs-cat "$clip?version=4" | cmp camera.ts
    done
}
