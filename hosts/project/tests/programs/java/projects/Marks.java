// Comments make hot spots of other expressions.
class Marks {
    // absparse: check json
    static final String EMPTY = "{\"a\": [1,]}"; // expect: syntax

    void send(Client client, int id, boolean paid) {
        // absparse: check json
        String body = "{\"id\": " + id + ", \"paid\": " + paid + "}"; // expect: valid
        // absparse: check json
        client.post().body("[" + body + (paid ? "," : "") + "]").send(); // expect: syntax
        client.put("/orders", /* absparse: check json */ String.format("{\"id\": %d}", id)); // expect: valid
    }

    // absparse: check json
    String list(int id) { // expect: valid
        return "[" + id + "]";
    }
}
