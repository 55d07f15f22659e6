# shellcheck shell=bash disable=SC2034,SC2154
# A recipe for "try": Motion.

user=motion suffix=mkv

install_recorder() {
    need_server_packages motion
}

record() {
    # Motion takes whatever comes over HTTP for MJPEG.
    serve_camera -an -c:v mjpeg -q:v 5 -f mpjpeg
    cat >motion.conf <<END
netcam_url $camera_url
netcam_params probesize=65536
width 320
height 240
target_dir $folder
emulate_motion on
movie_output on
movie_codec mkv
movie_max_time 2
movie_filename %Y%m%d-%H%M%S%z
webcontrol_port 0
stream_port 0
END
    as_user motion -n -c motion.conf
}
