<?php
function addresses(mysqli $db, int $id) {
    $query = "SELECT * FROM address";
    if ($id != 0) {
        $query .= "WHERE id=" . $id;
    }
    return $db->query($query);
}
