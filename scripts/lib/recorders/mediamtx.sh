# shellcheck shell=bash disable=SC2034,SC2154
# A recipe for "try": MediaMTX, to which the camera publishes over RTSP.

user=nobody suffix=mp4
PATH=$PATH:$root/artifacts/mediamtx/bin

install_recorder() {
    command -v mediamtx >/dev/null && return
    command -v micromamba >/dev/null || die "Debian has no MediaMTX. Put mediamtx or micromamba on the PATH."
    timeout 600 micromamba create --quiet --yes --prefix "$root/artifacts/mediamtx" \
        --override-channels --channel conda-forge mediamtx >&2
}

record() {
    cat >mediamtx.yml <<END
rtspAddress: 127.0.0.1:8554
rtspTransports: [tcp]
rtmp: false
hls: false
webrtc: false
srt: false
paths:
  camera:
    record: true
    recordPath: $folder/%path/%Y-%m-%d_%H-%M-%S-%f
    recordSegmentDuration: 2s
    recordDeleteAfter: 0s
END
    # The user may not be let into the folder that it is in.
    cp "$(command -v mediamtx)" .
    as_user ./mediamtx mediamtx.yml &
    await_port 8554
    camera -an -f rtsp -rtsp_transport tcp rtsp://127.0.0.1:8554/camera
}
