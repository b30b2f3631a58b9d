package dev.ballast.core;

/** A call's priority in a full bulkhead. */
public enum Priority {
    /** Served first, and shed only when critical calls alone overload the bulkhead. */
    CRITICAL,
    /** The default. */
    NORMAL,
    /** Served last, and shed first. */
    SHEDDABLE
}
