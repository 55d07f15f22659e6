# shellcheck shell=bash disable=SC2034,SC2154
# A recipe for "try": ffmpeg's segmenter.

user=nobody suffix=ts

install_recorder() {
    need_packages ffmpeg
}

record() {
    serve_camera -f mpegts
    TZ=UTC as_user ffmpeg -nostdin -loglevel warning -i "$camera_url" -c copy \
        -f segment -segment_time 2 -reset_timestamps 1 -strftime 1 "$folder/%Y%m%d-%H%M%SZ.ts"
}
