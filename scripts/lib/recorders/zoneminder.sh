# shellcheck shell=bash disable=SC2034,SC2154
# A recipe for "try": ZoneMinder's capture daemon, with a database of its own.

user=www-data suffix=mp4

install_recorder() {
    # Naming php-cli keeps apt from choosing a web server.
    need_server_packages zoneminder mariadb-server php-cli
}

record() {
    install -d -o "$user" /run/mysqld /run/zm /var/log/zm
    local is_new=false server=(--no-defaults --datadir="$PWD/database" --skip-networking)
    [[ -d database ]] || is_new=true
    ! $is_new || as_user mariadb-install-db "${server[@]}" --skip-test-db >/dev/null
    as_user mariadbd "${server[@]}" --socket=/run/mysqld/mysqld.sock &
    until mariadb --no-defaults --execute 'DO 1' 2>/dev/null; do
        sleep 0.2
    done

    ! $is_new || mariadb --no-defaults <<END
source /usr/share/zoneminder/db/zm_create.sql
GRANT ALL ON zm.* TO zmuser@localhost IDENTIFIED BY 'zmpass';
UPDATE Storage SET Path = '$folder';
INSERT INTO Monitors SET Id = 1, Name = 'Camera', StorageId = 1, Type = 'Ffmpeg', Path = '$camera_url', Device = '',
    Width = 320, Height = 240, Colours = 4, \`Function\` = 'Record', SaveJPEGs = 0, VideoWriter = 2,
    SectionLength = 3, MinSectionLength = 1, PreEventCount = 0, PostEventCount = 0;
END
    # The machine's own settings might name its real database.
    mount -t tmpfs none /etc/zm
    printf 'ZM_%s\n' DB_HOST=localhost DB_NAME=zm DB_USER=zmuser DB_PASS=zmpass "DIR_EVENTS=$folder" \
        PATH_MAP=/dev/shm PATH_SOCKS=/run/zm PATH_LOGS=/var/log/zm >/etc/zm/zm.conf

    # ZoneMinder cannot pass MPEG-TS through.
    serve_camera -f matroska
    as_user zmc --monitor 1 || {
        mariadb --no-defaults zm --execute 'SELECT Message FROM Logs'
        return 1
    }
}
