// Dialect: postgres. Spring's templates, and JPA.
import jakarta.persistence.*;
import java.util.*;
import org.springframework.data.jpa.repository.Query;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.core.namedparam.NamedParameterJdbcTemplate;
import org.springframework.web.bind.annotation.*;

public class Spring {
    @Autowired private JdbcTemplate jdbc;
    @Autowired private NamedParameterJdbcTemplate named;
    @PersistenceContext private EntityManager entities;
    @Value("${table}") private String table = "t";

    public List<String> names(@RequestParam String city, @PathVariable("id") long id) {
        jdbc.update("UPDATE t SET seen = now() WHERE id = " + id); // expect: valid
        jdbc.queryForObject("SELECT count(*) FROM " + table, Integer.class); // expect: unknown
        return jdbc.query("SELECT name FROM t WHERE city = '" + city + "'", (row, n) -> row.getString(1)); // expect: injection
    }

    public void others(Map<String, Object> values, boolean paid) {
        named.queryForList("SELECT * FROM t WHERE id IN (:ids) AND a = :a::text", values); // expect: valid
        jdbc.batchUpdate("DELETE FROM a", "DELETE FROM b WHERE"); // expect: syntax
        jdbc.update(db -> db.prepareStatement("INSERT INTO t VALUES (?,)")); // expect: syntax
        entities.createQuery("SELECT new Total(t.id) FROM Thing t");
        entities.createNativeQuery("SELECT * FROM t WHERE id IN ?1 AND a = ?2" + (paid ? " AND paid" : "")); // expect: valid
        entities.createNativeQuery("SELECT * FROM t WHERE a = :a" + (paid ? "AND paid" : "")).getResultList(); // expect: syntax
    }

    interface Things {
        @Query("SELECT new Total(t.id) FROM Thing t")
        List<Object> totals();

        @Query(value = "SELECT * FROM t WHERE a = :a" + "ORDER BY id", nativeQuery = true) // expect: syntax
        List<Object> all(String a);
    }
}
