# shellcheck shell=bash disable=SC2034,SC2154
# A recipe for "try": VDR, whose streamdev plugin takes tuner.py for a tuner.

user=vdr suffix=ts

install_recorder() {
    need_server_packages vdr vdr-plugin-streamdev-client python3
}

record() {
    python3 "$root/scripts/lib/recorders/tuner.py" 2004 camera.ts &
    await_port 2004

    rm -f timers.conf
    # ffmpeg gives the video the PID 256, and the sound 257.
    echo 'Camera:500000:B8:T:0:256=27:257=@3:0:0:1:1:1:0' >channels.conf
    echo 127.0.0.1 >svdrphosts.conf
    printf 'streamdev-client.%s\n' 'RemoteIp = 127.0.0.1' 'RemotePort = 2004' 'StartClient = 1' >setup.conf
    as_user vdr --video="$folder" --config="$PWD" --cachedir="$PWD" --epgfile=- --port=6419 --no-kbd \
        --plugin=streamdev-client &
    await_port 6419

    local timer
    while :; do
        timer=$(svdrpsend -d 127.0.0.1 NEWT "1:1:$(date +%F:%H%M):$(date -d '1 hour' +%H%M):50:99:show$EPOCHSECONDS:" |
            awk '$1 == 250 { print $2 }')
        until compgen -G "$folder/show*/*.rec/.timer" >/dev/null; do
            sleep 0.2
        done
        sleep 4
        svdrpsend -d 127.0.0.1 DELT "$timer"
    done
}
