package dev.ballast.spring;

import com.google.common.collect.MapMaker;
import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.core.internal.telemetry.BoundedTag;
import dev.ballast.grpc.internal.chain.ReloadablePolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Executor;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.core.env.Environment;

/** The server's chain and one for each channel's name, kept in line with the environment. */
final class LiveChains implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.spring");

    private final Environment environment;
    private final RedisStores stores = new RedisStores();
    private final OptionsReader reader;
    private final @Nullable LiveChain server;

    /** A chain lives as long as a channel holds it. */
    private final Map<String, LiveChain> channels = new MapMaker().weakValues().makeMap();

    /** A channel's name may be any address. */
    private final BoundedTag channelTags = new BoundedTag();

    /** Where the server's queued and retried calls go on. Until the application names one, they stay on Ballast's thread. */
    private volatile Executor serverExecutor = Runnable::run;

    private Sections sections;
    private @Nullable String refused;

    LiveChains(Environment environment, List<BallastCustomizer> customizers) {
        this.environment = environment;
        List<BallastCustomizer> all = new ArrayList<>(customizers);
        all.add(0, (side, channel, options) -> {
            if (side == Side.SERVER) {
                options.executor(task -> serverExecutor.execute(task));
            }
        });
        reader = new OptionsReader(all, stores);
        sections = new Sections(environment);
        try {
            Map<Sections.Section, DefaultChainOptions> enabled = reader.readAll(sections);
            enabled.values().forEach(stores::connect);
            DefaultChainOptions serverOptions = enabled.get(sections.server);
            server = serverOptions == null ? null : LiveChain.ofServer(serverOptions);
        } catch (RuntimeException failed) {
            stores.close();
            throw failed;
        }
    }

    /** Null if it is not enabled. */
    @Nullable
    LiveChain server() {
        return server;
    }

    void serveOn(Executor executor) {
        serverExecutor = executor;
    }

    /** Null if it is not enabled. */
    synchronized @Nullable LiveChain channel(String name) {
        if (!sections.isEnabled(Side.CLIENT, name)) {
            return null;
        }
        return channels.computeIfAbsent(name, same -> {
            DefaultChainOptions options = reader.readChannel(sections, name);
            stores.connect(options);
            return LiveChain.ofChannel(options, name, channelTags.of(name));
        });
    }

    /** Updates every chain, or none. A mistake must not fail the refresh, which the rest of the application needs. */
    synchronized void refresh() {
        Set<RateLimitStore> before = stores.connected();
        try {
            Sections next = new Sections(environment);
            Map<Sections.Section, DefaultChainOptions> enabled = reader.readAll(next);
            requireSameSwitches(next);
            Map<ReloadablePolicy, DefaultChainOptions> updates = new LinkedHashMap<>();
            if (server != null) {
                updates.put(server.policy, Objects.requireNonNull(enabled.get(next.server)));
            }
            channels.forEach((name, chain) -> updates.put(chain.policy, reader.readChannel(next, name)));
            updates.forEach(ReloadablePolicy::check);
            List<DefaultChainOptions> all = new ArrayList<>(enabled.values());
            all.addAll(updates.values());
            all.forEach(stores::connect);
            updates.forEach(ReloadablePolicy::update);
            stores.closeAllBut(all.stream().flatMap(RedisStores::usedBy).collect(Collectors.toSet()));
            sections = next;
            refused = null;
        } catch (IllegalArgumentException mistake) {
            stores.closeAllBut(before);
            refused = mistake.getMessage();
            log.error("The chains keep their settings. {}", refused);
        }
    }

    private void requireSameSwitches(Sections next) {
        boolean same = Stream.concat(sections.all().stream(), next.all().stream())
                .allMatch(each -> next.isEnabled(each.side, each.name) == sections.isEnabled(each.side, each.name));
        if (!same) {
            throw new BadSettings(List.of(
                    "enabled: a whole chain is switched only by a restart; switch its stages, as with retry.enabled"));
        }
    }

    synchronized Map<String, Object> show() {
        Map<String, Object> shown = new LinkedHashMap<>();
        if (refused != null) {
            shown.put("refusedUpdate", refused);
        }
        if (server != null) {
            shown.put("server", server.show());
        }
        Map<String, Object> byName = new TreeMap<>();
        channels.forEach((name, chain) -> byName.put(name, chain.show()));
        shown.put("channels", byName);
        return shown;
    }

    @Override
    public synchronized void close() {
        stores.close();
    }
}
