package dev.ballast.redis;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.concurrent.Callable;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;

/** Ends TLS in front of a port on loopback, since the tests' redis-server is built without it. */
final class TlsFront implements AutoCloseable {
    static final String PASSWORD = "for-tests";

    final Path keys;
    private final ServerSocket listener;

    TlsFront(Path folder, int target) throws IOException, GeneralSecurityException, InterruptedException {
        keys = folder.resolve("keys.p12");
        new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "keytool")
                                .toString(),
                        "-genkeypair",
                        "-keyalg",
                        "EC",
                        "-dname",
                        "CN=localhost",
                        "-ext",
                        "san=ip:127.0.0.1",
                        "-keystore",
                        keys.toString(),
                        "-storepass",
                        PASSWORD)
                .start()
                .waitFor();
        KeyManagerFactory managers = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        managers.init(KeyStore.getInstance(keys.toFile(), PASSWORD.toCharArray()), PASSWORD.toCharArray());
        SSLContext tls = SSLContext.getInstance("TLS");
        tls.init(managers.getKeyManagers(), null, null);
        listener = tls.getServerSocketFactory().createServerSocket(0, 1, InetAddress.getLoopbackAddress());
        aside(() -> {
            while (true) {
                Socket client = listener.accept();
                Socket server = new Socket(InetAddress.getLoopbackAddress(), target);
                aside(() -> pump(client, server));
                aside(() -> pump(server, client));
            }
        });
    }

    int port() {
        return listener.getLocalPort();
    }

    private static long pump(Socket from, Socket to) throws IOException {
        try (from;
                to) {
            return from.getInputStream().transferTo(to.getOutputStream());
        }
    }

    /** Each task ends with an exception when its socket is closed. */
    static void aside(Callable<?> task) {
        Thread thread = new Thread(new java.util.concurrent.FutureTask<>(task));
        thread.setDaemon(true);
        thread.start();
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }
}
