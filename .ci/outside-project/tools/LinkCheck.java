import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.Handle;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Takes a class path and some jars, and prints each method or field that the jars use and the class path lacks. */
public final class LinkCheck {
    private final ClassLoader libraries;
    private final Set<String> missing = new TreeSet<>();

    private LinkCheck(ClassLoader libraries) {
        this.libraries = libraries;
    }

    public static void main(String[] args) throws IOException {
        List<URL> classPath = new ArrayList<>();
        for (String entry : args[0].split(File.pathSeparator, -1)) {
            classPath.add(new File(entry).toURI().toURL());
        }
        LinkCheck check =
                new LinkCheck(new URLClassLoader(classPath.toArray(URL[]::new), ClassLoader.getPlatformClassLoader()));
        for (String name : List.of(args).subList(1, args.length)) {
            try (JarFile jar = new JarFile(name)) {
                for (JarEntry entry : Collections.list(jar.entries())) {
                    if (entry.getName().endsWith(".class")) {
                        check.uses(read(jar.getInputStream(entry), 0));
                    }
                }
            }
        }
        check.missing.forEach(System.out::println);
    }

    private void uses(ClassNode user) {
        for (MethodNode method : user.methods) {
            for (AbstractInsnNode instruction : method.instructions) {
                if (instruction instanceof MethodInsnNode call) {
                    require(user, call.owner, call.name, call.desc);
                } else if (instruction instanceof FieldInsnNode field) {
                    require(user, field.owner, field.name, field.desc);
                } else if (instruction instanceof InvokeDynamicInsnNode lambda) {
                    for (Object argument : lambda.bsmArgs) {
                        if (argument instanceof Handle target) {
                            require(user, target.getOwner(), target.getName(), target.getDesc());
                        }
                    }
                }
            }
        }
    }

    private void require(ClassNode user, String owner, String name, String type) {
        if (!owner.startsWith("java/") && !owner.startsWith("[") && !has(owner, name, type)) {
            missing.add(simple(user.name) + " uses " + simple(owner) + "." + name);
        }
    }

    private boolean has(String owner, String name, String type) {
        InputStream bytes = libraries.getResourceAsStream(owner + ".class");
        if (bytes == null) {
            return false;
        }
        ClassNode node = read(bytes, ClassReader.SKIP_CODE);
        return node.methods.stream().anyMatch(method -> method.name.equals(name) && method.desc.equals(type))
                || node.fields.stream().anyMatch(field -> field.name.equals(name) && field.desc.equals(type))
                || (!name.equals("<init>") && node.superName != null && has(node.superName, name, type))
                || node.interfaces.stream().anyMatch(parent -> has(parent, name, type));
    }

    private static ClassNode read(InputStream bytes, int flags) {
        try (bytes) {
            ClassNode node = new ClassNode();
            new ClassReader(bytes).accept(node, flags);
            return node;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static String simple(String className) {
        return className.substring(className.lastIndexOf('/') + 1);
    }
}
