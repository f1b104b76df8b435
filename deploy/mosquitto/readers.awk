# Turns the ACL file's users, and what they may read, into the dynamic security plugin's JSON.
# With no password and no default access, the plugin leaves all else to the two usual files.

function listed(list, item) {
    return list == "" ? item : list "," item
}

$1 == "user" {
    user = $2
}

$1 == "topic" && $2 ~ /^read/ {
    acl = "{\"acltype\":\"publishClientReceive\",\"allow\":true,\"topic\":\"" $3 "\"}"
    acls[user] = listed(acls[user], acl)
}

END {
    for (user in acls) {
        role = "\"rolename\":\"" user "\""
        roles = listed(roles, "{" role ",\"acls\":[" acls[user] "]}")
        clients = listed(clients, "{\"username\":\"" user "\",\"roles\":[{" role "}]}")
    }
    print "{\"defaultACLAccess\":{\"publishClientSend\":false,\"publishClientReceive\":false,"
    print "\"subscribe\":false,\"unsubscribe\":false},"
    print "\"clients\":[" clients "],\"roles\":[" roles "]}"
}
