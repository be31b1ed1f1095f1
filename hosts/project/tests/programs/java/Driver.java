import java.lang.reflect.*;
import java.nio.charset.StandardCharsets;
import java.util.*;

/** Calls the public methods of the named classes with sample arguments, and prints their queries. */
public class Driver {
    private static final Set<String> seen = new TreeSet<>();

    public static void main(String[] names) throws Exception {
        for (String name : names) {
            Class<?> program = Class.forName(name);
            Method[] methods = program.getDeclaredMethods();
            Arrays.sort(methods, Comparator.comparing(Method::getName));
            // One instance for all calls, so that fields carry over.
            Object instance = program.getConstructor().newInstance();
            for (Method method : methods) {
                if (Modifier.isPublic(method.getModifiers())) call(instance, method, new ArrayList<>());
            }
        }
        seen.forEach(System.out::println);
    }

    private static void call(Object instance, Method method, List<Integer> picks) throws Exception {
        Type[] types = method.getGenericParameterTypes();
        if (picks.size() < types.length) {
            for (int pick = 0; pick < arguments(types[picks.size()]).size(); pick++) {
                List<Integer> longer = new ArrayList<>(picks);
                longer.add(pick);
                call(instance, method, longer);
            }
            return;
        }
        Object[] arguments = new Object[types.length];
        Arrays.setAll(arguments, at -> arguments(types[at]).get(picks.get(at)));
        try {
            method.invoke(instance, arguments);
        } catch (InvocationTargetException refused) {
            // A program may refuse its input.
        }
    }

    private static List<?> arguments(Type type) {
        return type == Integer.class ? Arrays.asList(null, 0, 1) : samples(type);
    }

    private static List<?> samples(Type type) {
        if (type instanceof ParameterizedType generic) {
            Type[] parts = generic.getActualTypeArguments();
            List<?> elements = samples(parts[parts.length - 1]);
            List<Object> all = new ArrayList<>();
            for (List<?> some : selections(elements)) {
                Map<Object, Object> map = new LinkedHashMap<>();
                some.forEach(value -> map.put(samples(parts[0]).get(map.size()), value));
                Type raw = generic.getRawType();
                all.add(raw == Map.class ? map
                    : raw == Set.class ? new LinkedHashSet<>(some)
                    : raw == Optional.class ? some.stream().findFirst() : new ArrayList<>(some));
            }
            return all;
        }
        Class<?> plain = (Class<?>) type;
        if (plain.isEnum()) return List.of(plain.getEnumConstants());
        if (plain.getPackageName().equals("java.sql")) return List.of(database(plain));
        if (plain.isArray()) {
            List<Object> all = new ArrayList<>();
            for (List<?> some : selections(samples(plain.getComponentType()))) {
                Object array = Array.newInstance(plain.getComponentType(), some.size());
                for (int at = 0; at < some.size(); at++) Array.set(array, at, some.get(at));
                all.add(array);
            }
            return all;
        }
        return switch (plain.getSimpleName()) {
            case "boolean", "Boolean" -> List.of(false, true);
            case "int", "Integer" -> List.of(0, 1, 2, 3, -1);
            case "long", "Long" -> List.of(0L, 1L, 12L, -1L);
            case "double" -> List.of(0.5, -2.0, 1e-9);
            case "String", "Object" -> List.of("", "a", "12", "it's", "id", "ASC", "desc", "new");
            case "BigDecimal" -> List.of(new java.math.BigDecimal("-1.50"));
            case "UUID" -> List.of(new UUID(1, -1));
            case "LocalDate" -> List.of(java.time.LocalDate.of(2020, 2, 29));
            case "Executor" -> List.of((java.util.concurrent.Executor) Runnable::run);
            default -> throw new IllegalArgumentException("no samples of " + type);
        };
    }

    private static List<List<?>> selections(List<?> all) {
        int most = Math.min(3, all.size());
        return List.of(List.of(), all.subList(0, 1), all.subList(1, 2), all.subList(0, 2), all.subList(0, most));
    }

    /** Prints each query after the places of the calls that led to it, innermost first. */
    private static Object database(Class<?> type) {
        return Proxy.newProxyInstance(Driver.class.getClassLoader(), new Class<?>[] {type}, (self, method, arguments) -> {
            if (method.getName().matches("execute.*|prepare.*|addBatch") && arguments != null) {
                StringJoiner line = new StringJoiner(" ");
                line.add("=" + HexFormat.of().formatHex(((String) arguments[0]).getBytes(StandardCharsets.UTF_8)));
                for (StackTraceElement frame : new Throwable().getStackTrace()) {
                    line.add(frame.getFileName() + ":" + frame.getLineNumber());
                }
                seen.add(line.toString());
            }
            Class<?> result = method.getReturnType();
            return result.isInterface() ? database(result) : result == int.class ? (Object) 0 : false;
        });
    }
}
